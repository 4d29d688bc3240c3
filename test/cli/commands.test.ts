import { expect } from "vitest";
import { version } from "../../package.json";
import { compileSample, HOT, said } from "../support/programs";
import { cli, root, test } from "../support/sandbox";

test("--version, and --help with an example for every command", ({ box }) => {
  expect(box.run("tsreorder --version")).toBe(`${version}\n`);
  const help = box.run("tsreorder --help");
  for (const command of [
    "record",
    "merge",
    "cflags",
    "ldflags",
    "order",
    "check",
    "compare",
    "setup",
    "doctor",
  ]) {
    expect(help).toContain(`\n  ${command} `);
    expect(box.run(`tsreorder ${command} --help`)).toMatch(
      new RegExp(`Examples?:.*tsreorder ${command}`, "s"),
    );
  }
  expect([box.try("tsreorder").status, box.try("tsreorder chekc").status]).toEqual([2, 2]);
});

test.for([
  ["gcc", "gold", "hot.txt"],
  ["gcc", "bfd", 'it\'s, a $(b) "c" *.txt'],
  ["clang-19 -Werror", "gold", "my profile.txt"],
])(
  "ldflags orders a link by %s and %s from %s, in any folder",
  ([compiler, linker, name], { box }) => {
    box.needs(compiler.split(" ")[0]);
    compileSample(box);
    Object.assign(box.env, { HOME: box.dir, NAME: name });
    const link =
      box.try(`cp -n hot.txt "$NAME" || true; flags=$(tsreorder ldflags --linker ${linker} --profile "$NAME")
    mkdir sub; cd sub; ${compiler} ../lib.o ../main.o -o ../app $flags; ../app >&-`);
    expect(said(link)).toEqual([]);
    expect(box.together("app", HOT)).toBe(true);
  },
);

test("doctor tries each part, and says how to fix one that fails", ({ box }) => {
  expect(box.run("tsreorder doctor")).toMatch(
    /yes +gold .*\nyes +GNU ld .*\nyes +embedded Node +host embed.*\nyes +child Node .*\nyes +record/,
  );
  const broken = box.try("TSREORDER_LIBNODE=/absent tsreorder doctor");
  expect(broken.status).toBe(1);
  expect(broken.stdout).toMatch(/no +embedded Node +cannot embed Node.*run `tsreorder setup`/);
});

test("progress and colour show on a terminal only, and colour obeys NO_COLOR", ({ box }) => {
  box.needs("script");
  compileSample(box);
  const check = `'${process.execPath}' '${cli}' check app --profile hot.txt`;
  const onTerminal = (variables: string) =>
    box.run(
      `env -u CI -u NO_COLOR TERM=xterm ${variables} script -qec "stty cols 80; ${check}" /dev/null </dev/null`,
    );
  box.run("gcc lib.o main.o -o app");
  const yellow = "\x1b[33m";
  expect(onTerminal("")).toContain("Checking");
  expect(onTerminal("")).toContain(yellow);
  expect(
    onTerminal("NO_COLOR=1")
      .split("\x1b[")
      .filter((code) => /^\d+m/.test(code)),
  ).toEqual([]);
  expect(box.run(`${check} 2>&1`)).not.toMatch(/Checking|\[\d+m/);
});

test("setup unpacks a libnode for a user who can write only to their home", ({ box }) => {
  box.needs("apt-get", "setpriv");
  box.run(`mkdir -p p home; cp -r "$PLUGIN" '${root}'/{dist,lib,prebuilds,package.json,node_modules} p
    chmod -R a+rX,a-w p; chmod a+rx .; chmod a+rwx home`);
  const asUser =
    process.getuid?.() === 0 ? "setpriv --reuid=65534 --regid=65534 --clear-groups" : "";
  const run = (args: string) =>
    box.run(`HOME=$PWD/home ${asUser} '${process.execPath}' p/dist/cli/main.js ${args}`);
  try {
    expect(run("setup --force")).toBe(
      `Node will be embedded from ${box.path("home/.cache/tsreorder/libnode/libnode.so")}\n`,
    );
    expect(run("setup")).toContain("already");
    expect(box.run("ls -A home/.cache/tsreorder")).toBe("libnode\n");
  } finally {
    box.run("chmod -R u+w p");
  }
});
