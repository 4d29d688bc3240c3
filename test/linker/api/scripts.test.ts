// Loading plugin scripts, their failures, and the examples.

import { describe, expect } from "vitest";
import { compileSample, expectFailure, HOSTS, LINKERS, mainCalling } from "../../support/programs";
import { root, test, withPlugin } from "../../support/sandbox";

const link = (script: string, linker = "gold") =>
  `gcc lib.o main.o ${withPlugin([`script=${script}`], linker)}`;
const BODY = `(linker) => linker.onAllSymbolsRead(async () => console.log(await require_("timers/promises").setTimeout(5, word)))`;
const ESM = `import { createRequire } from "node:module"; const require_ = createRequire(import.meta.url); await 0;`;

describe.each(HOSTS)("host %s", (host) => {
  test.for([
    ["s.cjs", `const require_ = require, { word } = require("./w.cjs"); module.exports = ${BODY}`],
    ["s.js", `${ESM} import { word } from "./w.cjs"; export default ${BODY}`],
    ["s.mjs", `${ESM} import { word } from "./w.cjs"; export default ${BODY}`],
    [
      "s.ts",
      `${ESM} import type { Onload } from "tsreorder"; import { word } from "./typed"; export default (${BODY}) as Onload`,
    ],
    [
      "s.cts",
      `import { word } from "./typed"; const require_: Function = require; export default ${BODY}`,
    ],
  ])("loads %s, and awaits its hooks", ([name, source], { box }) => {
    compileSample(box);
    box.write({
      [name]: source,
      "w.cjs": 'exports.word = "done";',
      "typed.ts": 'enum E { W = "done" } export const word: string = E.W;',
    });
    expect(box.try(`TSREORDER_HOST=${host} ${link(name)} -o app`)).toMatchObject({
      status: 0,
      stdout: "done\n",
      stderr: "",
    });
  });

  test.for([
    [
      "s.ts",
      "linker.onClaimFile((file: unknown): void => {\n throw new RangeError('too far'); })",
      /s\.ts:3: RangeError: too far$/,
    ],
    [
      "s.mjs",
      "linker.onAllSymbolsRead(async () => { await 0;\n process.exit(0); })",
      /s\.mjs:3: the plugin called process\.exit\(0\)/,
    ],
    [
      "s.ts",
      "\nlinker.onAllSymbolsRead(() => new Promise(() => {}))",
      /s\.ts:3: all_symbols_read awaits a promise that can never settle/,
    ],
    [
      "s.mjs",
      "\nlinker.addInputFile('x')",
      /s\.mjs:3: addInputFile\(\) is allowed only in all_symbols_read/,
    ],
    ["s.mjs", "return new Promise(() => setTimeout(() => {\n null.x; }))", /s\.mjs:3: TypeError/],
    ["s.mjs", "\nlinker.message('fatal', 'enough')", /s\.mjs:3: enough$/],
    ["s.mjs", "\nlinker.onCleanup(() => { throw 'text'; })", /s\.mjs:3: the plugin threw 'text'/],
    [
      "s.mjs",
      "linker.onAllSymbolsRead(() => { (async () => {\n throw new Error('lost'); })(); })",
      /s\.mjs:3: lost$/,
    ],
    ["s.mjs", "\nlinker.onCleanup(() => linker.message('error', 'late'))", /s\.mjs:3: late$/],
    ["s.ts", "\nlet x: = ;", /s\.ts:3: SyntaxError/],
    ["s.mjs", "\nlet x = ;", /s\.mjs:3: SyntaxError/],
  ] as [string, string, RegExp][])(
    "%s fails at its own line: %s",
    ([name, body, message], { box }) => {
      compileSample(box);
      box.write({ [name]: `export default function onload(linker) {\n${body}\n}` });
      expectFailure(box, `TSREORDER_HOST=${host} ${link(name)}`, message);
    },
  );

  test("cleanup runs after a throw, and what a script does to its process stays there", ({
    box,
  }) => {
    compileSample(box);
    box.write({
      "fails.cjs": `module.exports = (l) => { l.onCleanup(() => require("fs/promises").writeFile("clean", "")); l.onAllSymbolsRead(() => l.x()); };`,
      "moves.cjs": `module.exports = () => { process.chdir("/"); process.umask(0o777); };`,
    });
    box.env.TSREORDER_HOST = host;
    expectFailure(box, link("fails.cjs"), /fails\.cjs:1: TypeError/);
    expect(box.exists("clean")).toBe(true);
    box.run(`${link("moves.cjs")} -o app && ./app`);
  });
});

test("a script that is missing, or exports no plugin, says so", ({ box }) => {
  compileSample(box);
  box.write({ "none.mjs": "export const x = 1;" });
  expectFailure(box, link("absent.ts"), /absent\.ts: cannot read it: no such file/);
  expectFailure(box, link("none.mjs"), /none\.mjs: it exports no plugin; write `export default/);
});

test("example: an order of one's own", ({ box }) => {
  const sized = [300, 20, 100].map(
    (size) => `int s${size}(int x) { __asm__(".fill ${size},1,0x90"); return x; }`,
  );
  box.write({ "lib.c": sized.join(""), "main.c": mainCalling(["s300", "s20", "s100"]) });
  box.run(
    `gcc -O1 -ffunction-sections -c *.c; ${link(`${root}/examples/order-by-size.ts`)} -o app; ./app`,
  );
  expect(box.order("app", ["s300", "s20", "s100"])).toEqual(["s20", "s100", "s300"]);
});

describe.each(LINKERS)("under %s", (linker) => {
  test("example: why each member is linked", ({ box }) => {
    box.write({
      "a.c": "int b(int); int a(int x) { return b(x); }",
      "b.c": "int b(int x) { return x; }",
      "lib.c": "int g;",
      "main.c": mainCalling(["a"]),
    });
    box.run("gcc -O1 -ffunction-sections -c *.c; ar rcs libx.a a.o b.o");
    const report = box.run(`${link(`${root}/examples/why-linked.ts`, linker)} libx.a -o app`);
    expect(report).toMatch(
      /^libx\.a\(a\.o\): main\.o needs a\n {2}\.text\.a \d+\n.*^libx\.a\(b\.o\): libx\.a\(a\.o\) needs b\n {2}\.text\.b 3\n/ms,
    );
  });

  test("example: a text file as an input", ({ box }) => {
    box.write({
      "lib.c": "int g;",
      "my greeting.txt": 'Hello, "linker"\n',
      "main.c":
        'extern const char my_greeting_txt[]; int main() { __builtin_printf("%s", my_greeting_txt); }',
    });
    box.run(
      `gcc -c *.c; mkdir tmp; TMPDIR=$PWD/tmp ${link(`${root}/examples/embed-text.ts`, linker)} 'my greeting.txt' -o app`,
    );
    expect(box.run("./app; ls -A tmp")).toBe('Hello, "linker"\n');
  });
});
