// The package as a Node program uses it.

import { expect } from "vitest";
import { chooseAlgorithm, ELF, orderFunctions, readProfile } from "../../../lib";
import { compileSample, HOT } from "../../support/programs";
import { root, type Sandbox, test, withPlugin } from "../../support/sandbox";
import { graphOf } from "../layout/graphs";

function linkSample(box: Sandbox) {
  compileSample(box);
  box.run(`gcc lib.o main.o -o app; mkdir node_modules; ln -s '${root}' node_modules/tsreorder`);
  return [box.path("app"), box.path("hot.txt")];
}

const failure = (code: string, message: RegExp) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

test("orderFunctions gives the command's order, from a path, paths or a profile", async ({
  box,
}) => {
  const [app, profile] = linkSample(box);
  box.write({ "hot.txt": "h1 h2 100\nh3 c1 90\nh1 h3 30\nh2 c1 20\n" });
  const orders = new Set();
  for (const algorithm of ["auto", "c3", "pettis-hansen"] as const) {
    const lines = box.run(
      `tsreorder order app --profile hot.txt --format lld --algorithm ${algorithm}`,
    );
    for (const given of [profile, [profile], await readProfile(profile)]) {
      expect(await orderFunctions(app, given, { algorithm })).toEqual(lines.trim().split("\n"));
    }
    orders.add(lines);
  }
  expect(orders.size).toBeGreaterThan(1);
});

test("orderFunctions leaves out what a script places", async ({ box }) => {
  const [app, profile] = linkSample(box);
  box.write({ "s.ld": "SECTIONS { .fast : { *(.text.h1) } } INSERT AFTER .text;" });
  const names = await orderFunctions(app, profile, { scripts: [box.path("s.ld")] });
  expect(names.sort()).toEqual(["h2", "h3"]);
});

test("orderFunctions warns of a poor match, and rejects what it cannot do", async ({ box }) => {
  const [app, profile] = linkSample(box);
  box.write({ poor: "h1 h2 1\ngone lost 1000\n", other: "x y 1\n" });
  const warnings: string[] = [];
  await orderFunctions(app, box.path("poor"), { onWarning: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringContaining("poor: ")]);
  for (const [call, code, message] of [
    [() => orderFunctions(app, box.path("other")), "COVERAGE", /nothing in it matches/],
    [() => orderFunctions(app, []), "USAGE", /at least one profile/],
    [() => orderFunctions(app, profile, { algorithm: "best" }), "USAGE", /unknown algorithm/],
    [() => orderFunctions(box.path("none"), profile), "IO", /no such file/],
  ] as const) {
    await expect(call()).rejects.toEqual(failure(code, message));
  }
});

test("example: an ordering file from a build script", ({ box }) => {
  linkSample(box);
  const shown = box.run(`cp '${root}/examples/write-order.ts' .
    '${root}/node_modules/.bin/tsx' write-order.ts app hot.txt app.order`);
  expect(shown).toBe(box.read("app.order"));
  box.run(`gcc lib.o main.o ${withPlugin(["order=app.order"])} -o ordered`);
  expect([box.together("app", HOT), box.together("ordered", HOT)]).toEqual([false, true]);
});

test.for(["hfsort", "", "toString", undefined])("chooseAlgorithm refuses %j", (name) => {
  expect(() => chooseAlgorithm(name, graphOf({}))).toThrow(
    failure("USAGE", /^unknown algorithm .*; choose from auto, pettis-hansen, c3/),
  );
});

test("a graph whose edges have a weight is laid out like one whose edges have a count", () => {
  const graph = graphOf({ calls: { ab: 1, bc: 50, ca: 900, cd: 7 } });
  const { count: weight, ...rest } = graph.edges;
  const earlier = { ...graph, edges: { ...rest, weight } };
  const groups = chooseAlgorithm("auto", graph).run(graph);
  expect(groups[0]).toHaveLength(4);
  expect(chooseAlgorithm("auto", earlier).run(earlier)).toEqual(groups);
});

test("an opened file is still read after its path is replaced, with few descriptors", ({ box }) => {
  linkSample(box);
  box.write({
    "many.js": `const fs = require("fs"), { openElf, functionSymbols } = require("tsreorder");
      const paths = Array.from({ length: 500 }, (_, n) => "copy" + n);
      for (const path of paths) fs.copyFileSync("lib.o", path);
      const files = paths.map((path) => openElf(path));
      for (const path of paths) fs.rmSync(path), fs.copyFileSync("main.o", path);
      const names = (elf) => functionSymbols(elf).map(({ name }) => name).sort().join();
      console.log(...new Set(files.map(names)), names(openElf("copy0")));`,
  });
  expect(box.run(`ulimit -n 64; '${process.execPath}' many.js`)).toBe("c1,c2,c3,h1,h2,h3 main\n");
});

test("an input that is replaced during a link is an error, and never other bytes", ({ box }) => {
  linkSample(box);
  box.write({
    "s.js": `const fs = require("fs"), files = [];
      module.exports = (linker) => {
        linker.onClaimFile((file) => { if (file.kind === "object") files.push([file.path, file.elf()]); });
        linker.onAllSymbolsRead(() => {
          fs.copyFileSync("app", "new");
          fs.renameSync("new", "lib.o");
          new Map(files).get("lib.o").symbols();
        });
      };`,
  });
  const link = box.try(`gcc lib.o main.o ${withPlugin(["script=s.js"])} -o out`);
  expect(link.stderr).toContain("cannot read lib.o: it was replaced while it was being read");
});

test("ELF has the flags that a segment takes and gives", ({ box }) => {
  linkSample(box);
  box.write({
    "s.js": `const { ELF } = require("tsreorder"), sections = [];
      module.exports = (linker) => {
        linker.allowUniqueSegmentForSections();
        linker.onClaimFile((file) => sections.push(...file.sections().filter((s) => s.name === ".text.h1")));
        linker.onAllSymbolsRead(() => linker.uniqueSegmentForSections({ name: ".own", flags: ELF.PF_W }, sections));
      };`,
  });
  box.run(`gcc lib.o main.o ${withPlugin(["script=s.js"])} -o out`);
  expect(box.run("readelf -lW out")).toMatch(/LOAD .* RWE /);
  const printed = `require("tsreorder").openElf("out").segments().map((each) => each.flags).join()`;
  const flags = box.run(`'${process.execPath}' -p '${printed}'`).split(",").map(Number);
  expect(flags).toContain(ELF.PF_R | ELF.PF_W | ELF.PF_X);
});

test("deprecated types and members still compile and run", ({ box }) => {
  linkSample(box);
  box.write({
    "old.ts": `import { type Algorithm, chooseAlgorithm, type Edges, type Graph, openElf,
        type Profile, type StoredLayout, type WorkingSets } from "tsreorder";
      export const parts = (graph: Graph): [Edges, Float64Array, WorkingSets, Algorithm] =>
        [graph.edges, graph.edges.weight, graph.windows, chooseAlgorithm("c3", graph).run];
      export const stored = (profile: Profile): StoredLayout | undefined => profile.layout;
      const elf = openElf("lib.o"), symbols = elf.symbols()!, last = symbols.count - 1;
      console.log(elf.sectionTypes[1], elf.sectionNameStartsWith(1, ".text"),
        elf.auxiliarySections().length > 0, symbols.names.at(symbols.nameOffset(last)));`,
  });
  const options = `--strict --skipLibCheck --module node16 --types node --typeRoots '${root}/node_modules/@types'`;
  box.run(`'${root}/node_modules/.bin/tsc' ${options} old.ts`);
  expect(box.run(`'${process.execPath}' old.js`)).toBe("1 true true c3\n");
});
