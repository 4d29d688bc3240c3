// Every binding, against a real linker.

import { describe, expect } from "vitest";
import { ALL, compileSample, functions, LINKERS, mainCalling, said } from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";

/** Links with a plugin whose `onload` is `body`. Returns what that passed to `log`. */
function run(box: Sandbox, body: string, inputs = "lib.o main.o", linker = "gold") {
  box.write({
    "s.cjs": `const log = (...values) => require("fs").appendFileSync("log", JSON.stringify(values) + "\\n");
      const attempt = (f) => { try { f(); log("allowed"); } catch (error) { log(error.code, error.message); } };
      module.exports = (linker) => { ${body} };`,
    log: "",
  });
  box.run(`gcc ${inputs} ${withPlugin(["script=s.cjs", "mine=1"], linker)} -o app`);
  return box
    .read("log")
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

test.for([
  [
    "gold",
    "-pie",
    { name: "gold", outputKind: "pie", version: expect.stringMatching(/^1\.\d+$/) },
    true,
  ],
  ["gold", "-shared", { outputKind: "shared" }, true],
  [
    "bfd",
    "-no-pie",
    { name: "ld", outputKind: "executable", version: expect.stringMatching(/^2\.\d+$/) },
    false,
  ],
  ["bfd", "-r", { outputKind: "relocatable" }, false],
] as [string, string, object, boolean][])(
  "%s %s describes itself",
  ([linker, flag, fields, orders], { box }) => {
    compileSample(box);
    const body = `const { name, version, apiVersion, negotiated, options, outputKind, outputName, commandLine } = linker;
    log({ name, version, apiVersion, negotiated, options, outputKind, outputName, commandLine }, linker.offers("UPDATE_SECTION_ORDER"));`;
    const [[seen, offered]] = run(box, body, `lib.o main.o ${flag}`, linker);
    expect(seen).toMatchObject({
      ...fields,
      apiVersion: 1,
      options: ["script=s.cjs", "mine=1"],
      outputName: "app",
    });
    expect([seen.commandLine.includes("lib.o"), seen.negotiated, offered]).toEqual([
      true,
      undefined,
      orders,
    ]);
  },
);

describe.each(LINKERS)("under %s", (linker) => {
  test("a file has its place, its sections and its bytes", ({ box }) => {
    box.write({
      "a-long-member-name.c":
        'const char text[] __attribute__((section("mine"), aligned(32))) = "hello"; int zero[9];',
    });
    compileSample(box);
    box.run("gcc -c a-long*.c; ar rcs libx.a lib.o a-long*.o");
    const logged = run(
      box,
      `linker.onClaimFile((file) => {
        if (file.path.endsWith("libc.so.6")) log(file.kind, file.sections());
        if (!file.name.includes("long")) return;
        const [mine, bss] = ["mine", ".bss"].map((name) => file.sections().find((s) => s.name === name));
        log(file.name, file.kind, file.view().equals(require("fs").readFileSync(file.member)), file.offset > 0);
        log(mine.type, mine.size, mine.alignment, String(mine.contents()), bss.size, bss.contents().length);
        log(file.sections().length === file.elf().sectionCount, file.elf().sectionName(mine.index));
      });`,
      "main.o -Wl,--whole-archive libx.a -Wl,--no-whole-archive",
      linker,
    );
    expect(logged.slice(0, 4)).toEqual([
      ["libx.a(a-long-member-name.o)", "object", true, true],
      [1, 6, 32, "hello\0", 36, 0],
      [true, "mine"],
      ["shared", []],
    ]);
  });

  test("a claimed file's symbols are resolved, and a library stands in for it", ({ box }) => {
    compileSample(box);
    box.write({
      "x.ir": "not an object",
      "stub.c": "int c9(int); int h1(int x) { return c9(x); }",
      "far.c": functions(["c9"]),
      "main.c": mainCalling(["h1"]),
    });
    box.run("gcc -c stub.c far.c main.c; mkdir far; ar rcs far/libreal.a far.o");
    const logged = run(
      box,
      `let claimed;
      linker.onClaimFile((file) => {
        if (file.path !== "x.ir") return;
        claimed = file;
        file.claim([{ name: "h1", kind: "def" }, { name: "spare", kind: "def", visibility: "hidden" },
          { name: "main", kind: "weakdef", comdatKey: "key" }, { name: "printf", kind: "undef" }]);
      });
      linker.onAllSymbolsRead(() => {
        for (const version of [1, 2, undefined]) log(claimed.resolutions(version));
        log(claimed.open(), String(claimed.view()));
        claimed.release();
        claimed.open();
        linker.setExtraLibraryPath("far");
        linker.addInputFile("stub.o");
        linker.addInputLibrary("real");
      });`,
      "main.o x.ir",
      linker,
    );
    const resolved = [["prevailing_def", "prevailing_def_ironly", "preempted_reg", "resolved_dyn"]];
    expect(logged).toEqual([
      resolved,
      resolved,
      resolved,
      [{ path: "x.ir", offset: 0, size: 13 }, "not an object"],
    ]);
    expect(box.run("./app")).toBe(box.run("gcc stub.o far.o main.o && ./a.out"));
  });

  test("messages stay text, and an error fails the link", ({ box }) => {
    compileSample(box);
    box.write({
      "s.cjs": `module.exports = (l) => { for (const level of ["info", "warning", "error"]) l.message(level, level + " %s%n"); };`,
    });
    const link = box.try(`gcc lib.o main.o ${withPlugin(["script=s.cjs"], linker)} -o app`);
    expect(said(link)).toEqual([
      "info %s%n",
      expect.stringMatching(/warning: warning %s%n$/),
      expect.stringMatching(/error: error %s%n$/),
    ]);
    expect(link.status).toBe(1);
  });
});

test("gold orders, makes segments, shows late files and lists wrapped symbols", ({ box }) => {
  compileSample(box);
  box.write({ "late.c": functions(["late"]), "main.c": mainCalling([...ALL, "late"]) });
  box.run("gcc -O1 -ffunction-sections -c late.c main.c");
  const logged = run(
    box,
    `const all = new Map(), pick = (...names) => names.map((name) => all.get(".text." + name));
    const collect = (file) => { for (const section of file.sections()) all.set(section.name, section); };
    linker.allowSectionOrdering();
    linker.allowUniqueSegmentForSections();
    linker.onClaimFile(collect);
    linker.onAllSymbolsRead(() => { log(linker.wrapSymbols()); linker.addInputBytes(require("fs").readFileSync("late.o")); });
    linker.onNewInput((file) => {
      collect(file);
      if (!file.path.startsWith("/proc")) return;
      linker.updateSectionOrder(pick("h3", "late"));
      linker.tieSections(pick("c2", "h1"), 3);
      linker.updateSectionOrder(pick("c1"), 4);
      linker.uniqueSegmentForSections({ name: ".text.apart", flags: 0x100000, alignment: 0x4000 }, pick("h2"));
    });
    linker.onCleanup(() => log("cleanup"));`,
    "lib.o main.o -Wl,--wrap=b,--wrap=a",
  );
  expect(logged).toEqual([[["a", "b"]], ["cleanup"]]);
  expect(box.order("app", [...ALL, "late"])).toEqual(["c3", "h3", "late", "h1", "c2", "c1", "h2"]);
  const elf = box.bytes("app");
  const flagsAndAlignments = Array.from({ length: elf.readUInt16LE(56) }, (_, n) => [
    elf.readUInt32LE(68 + 56 * n),
    elf.readUInt32LE(112 + 56 * n),
  ]);
  expect(flagsAndAlignments).toContainEqual([0x100005, 0x4000]);
  box.run("./app");
});

test("get_symbols_v3 says when a claimed file is not in the link", ({ box }) => {
  compileSample(box);
  box.write({ "x.ir": "unused" });
  const body = `let claimed;
    linker.onClaimFile((file) => file.path === "x.ir" && (claimed = file).claim([{ name: "unwanted", kind: "def" }]));
    linker.onAllSymbolsRead(() => log(claimed.resolutions(2), claimed.resolutions(3) ?? "absent"));`;
  expect(run(box, body, "lib.o main.o -Wl,--start-lib x.ir -Wl,--end-lib")).toEqual([
    [["preempted_reg"], "absent"],
  ]);
});

test("mold agrees to level 1, whose promises hold across its threads", ({ box }) => {
  box.needs("mold");
  const names = Array.from({ length: 40 }, (_, n) => `f${n}`);
  // mold shows a plugin only what starts like bitcode.
  box.write(
    Object.fromEntries(
      names.map((name) => [`${name}.bc`, Buffer.from(`BC\xc0\xde${name}`.padEnd(64), "latin1")]),
    ),
  );
  box.write({ "real.c": functions(names), "main.c": mainCalling(names) });
  box.run("gcc -c real.c main.c");
  const logged = run(
    box,
    `const files = [];
    log(linker.name, linker.negotiated, linker.offers("UPDATE_SECTION_ORDER"));
    linker.onClaimFile(async (file) => {
      const symbols = [{ name: String(file.view().subarray(4)).trim(), kind: "def", type: "function" }];
      if (files.push(file) === 1) attempt(() => file.claim(symbols, 1));
      await new Promise((done) => setTimeout(done, 1));
      file.claim(symbols);
    });
    linker.onAllSymbolsRead(() => {
      attempt(() => files[0].resolutions(2));
      log(files.length, [...new Set(files.flatMap((file) => file.resolutions()))]);
      linker.addInputFile("real.o");
    });`,
    "main.o *.bc -fno-use-linker-plugin -Wl,--thread-count=4",
    "mold",
  );
  expect(logged).toEqual([
    ["mold", { level: 1, identifier: "mold", version: expect.stringMatching(/^(\d|$)/) }, false],
    ["API_RULE", "API level 1 was agreed, which allows only add_symbols_v2"],
    ["API_RULE", "API level 1 was agreed, which allows only get_symbols_v3"],
    [40, ["prevailing_def"]],
  ]);
  expect(box.run("./app")).toBe(box.run("gcc real.o main.o && ./a.out"));
});

test("each broken rule is an exception that names it, and the link goes on", ({ box }) => {
  compileSample(box);
  const rules = [
    ["onload", "linker.addInputFile('x')", "allowed only in all_symbols_read, not in onload"],
    ["onload", "linker.message('loud', '')", "level must be one of info, warning, error, fatal"],
    ["claim", "linker.onCleanup(() => {})", "allowed only in onload, not in claim_file"],
    ["claim", "linker.allowUniqueSegmentForSections()", "before the first file is laid out"],
    [
      "claim",
      "file.sectionContents(9999)",
      "a section index of main.o must be a whole number from 0 to",
    ],
    ["claim", "lib.sections()", "only in the hook that was given the file; lib.o's has ended"],
    ["claim", "file.claim([{ name: '', kind: 'def' }])", "a symbol's name must be a string"],
    ["claim", "file.resolutions()", "allowed only in all_symbols_read"],
    ["observe", "file.claim([])", "not in an onInputFile handler"],
    ["read", "section.contents()", "only in the hook that was given the file"],
    ["read", "lib.view()", "only in the hook that was given the file"],
    ["read", "lib.open()", "only for files that this plugin claimed"],
    ["read", "lib.release()", "must follow open()"],
    ["read", "linker.updateSectionOrder([{ file: lib, index: -1 }])", "a section index of lib.o"],
    [
      "read",
      "linker.updateSectionOrder([{ file: shared, index: 1 }])",
      "only sections of unclaimed objects",
    ],
    [
      "read",
      "linker.updateSectionOrder([{ file: script, index: 1 }])",
      "only sections of unclaimed objects",
    ],
    [
      "read",
      "linker.updateSectionOrder([{ file: {}, index: 1 }])",
      "must come from file.sections()",
    ],
    ["read", "linker.tieSections([section], 0)", "a position must be a whole number from 1"],
    [
      "read",
      "linker.uniqueSegmentForSections({ name: 'x' }, [section])",
      "needs allowUniqueSegmentForSections()",
    ],
    ["cleanup", "linker.updateSectionOrder([section])", "not in cleanup"],
  ];
  const at = (hook: string) =>
    rules
      .filter(([when]) => when === hook)
      .map(([, call]) => `attempt(() => ${call});`)
      .join("");
  const logged = run(
    box,
    `let lib, section, shared, script;
    linker.allowSectionOrdering(); ${at("onload")}
    linker.onClaimFile((file) => {
      if (file.path === "lib.o") [lib, section] = [file, file.sections()[1]];
      if (file.kind === "shared") shared = file;
      if (file.kind === "other") script = file;
      if (file.path === "main.o") { ${at("claim")} }
    });
    linker.onInputFile((file) => { if (file.path === "main.o") { ${at("observe")} } });
    linker.onAllSymbolsRead(() => { ${at("read")} });
    linker.onCleanup(() => { ${at("cleanup")} });`,
  );
  expect(logged).toEqual(rules.map(([, , rule]) => ["API_RULE", expect.stringContaining(rule)]));
  box.run("./app");
  const mergeable = `linker.allowUniqueSegmentForSections(); linker.onClaimFile((file) => file.path === "main.o" &&
    attempt(() => linker.uniqueSegmentForSections({ name: "x" }, file.sections().filter((s) => s.name.includes(".str")))))`;
  expect(run(box, mergeable)).toEqual([
    ["API_RULE", expect.stringContaining("a mergeable section cannot have a segment")],
  ]);
  expect(run(box, "attempt(() => linker.allowSectionOrdering())", "lib.o main.o", "bfd")).toEqual([
    ["UNSUPPORTED", expect.stringContaining("which ld does not offer")],
  ]);
});
