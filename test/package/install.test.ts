// The package as users get it, outside the checkout, and the recipes that they copy.

import { afterAll, beforeAll, describe, expect } from "vitest";
import { compileSample, HOT } from "../support/programs";
import { root, Sandbox, test } from "../support/sandbox";

const INSTALL = "npm install --prefer-offline --no-audit --no-fund --loglevel=error";

function expectOrders(box: Sandbox, project = box.dir) {
  compileSample(box);
  box.run(
    `gcc lib.o main.o -o app $(cd '${project}' && npx --no tsreorder ldflags --profile '${box.path("hot.txt")}') && ./app`,
  );
  expect(box.together("app", HOT)).toBe(true);
}

test("a git URL installs, and orders a link", { timeout: 600_000 }, ({ box }) => {
  box.run(`mkdir repo; git -C '${root}' ls-files -zco --exclude-standard | tar -C '${root}' -c --null --ignore-failed-read -T - | tar -xC repo
    git -C repo init -q; git -C repo add -A; git -C repo -c user.name=test -c user.email=test@localhost commit -qm all
    echo {} > package.json; ${INSTALL} "git+file://$PWD/repo"`);
  expectOrders(box);
});

describe("the tarball", () => {
  const home = new Sandbox(() => {});
  const project = home.path("my project");
  beforeAll(() => {
    // Packing the checkout itself would build it again, under the other tests.
    home.run(`mkdir copy bin 'my project'; tar -C '${root}' -c --exclude={./.git,./node_modules,./.cache,./.libnode,./build} . | tar -xC copy
      (cd copy; npm pkg delete scripts.prepare; npm pack --silent --pack-destination ..)
      for tool in cc gcc c++ g++ cmake make; do printf '#!/bin/sh\\nexit 1' > bin/$tool; done; chmod +x bin/*
      cd 'my project'; echo {} > package.json; PATH=$PWD/../bin:$PATH ${INSTALL} ../tsreorder-*.tgz`);
  });
  afterAll(() => home.remove());

  test("installs with no compiler, and orders a link", ({ box }) => {
    const files = home.run("tar -tf tsreorder-*.tgz");
    for (const name of ["tsreorder.so", "tsreorder.node", "tsreorder-record", "index.d.ts"])
      expect(files).toContain(`/${name}\n`);
    expect(files).not.toMatch(/^package\/(test|scripts|build)\//m);
    box.env.HOME = box.dir;
    expectOrders(box, project);
  });

  test("exports the ELF reader, the profile readers and the algorithms, with types", ({ box }) => {
    compileSample(box);
    box.write({
      "use.mts": `import { chooseAlgorithm, functionSymbols, type Graph, openElf, readProfile } from "tsreorder";
        const { functions, calls, windows, startup } = await readProfile("hot.txt");
        const symbols = functionSymbols(openElf("lib.o"));
        const sizes = Uint32Array.from(functions, (f) => symbols.find((s) => s.name === f.name)?.size ?? 1);
        const none = new Float64Array(sizes.length);
        const graph: Graph = { sizes, counts: none, times: none, edges: { ...calls, weight: calls.count }, windows, startup };
        console.log([...chooseAlgorithm("c3", graph).run(graph)[0]].map((id) => functions[id].name).join());`,
    });
    box.run(`ln -s '${project}/node_modules' .
      '${root}/node_modules/.bin/tsc' --strict --module node16 --target es2022 --typeRoots '${root}/node_modules/@types' --types node use.mts`);
    expect(box.run("node use.mjs")).toBe("h1,h2,h3\n");
  });

  test("builds from source where no prebuild fits", { timeout: 600_000 }, ({ box }) => {
    box.run(`cp -a '${project}'/{node_modules,package.json} .
      for file in node_modules/tsreorder/{tsreorder.so,prebuilds/*/*}; do echo 'for another machine' > $file; done
      npm rebuild tsreorder --loglevel=error`);
    expectOrders(box);
    box.run("npx --no tsreorder record -o p -- ./app");
  });

  test("the workflow's commands run", ({ box }) => {
    box.run(
      `cp -r '${project}/node_modules/tsreorder/examples/recipes' .; cp recipes/app.c recipes/make; cp recipes/app.c recipes/cmake`,
    );
    const steps = [...box.read("recipes/workflow.yml").matchAll(/- run: (?!npm ci)(.*)/g)].map(
      (match) => match[1],
    );
    box.run(
      `cd recipes/make; ln -s '${project}'/{node_modules,package.json} .; make -s profile; ${steps.join("\n")}`,
    );
    expect(box.exists("recipes/make/layout.html")).toBe(true);
  });
});
