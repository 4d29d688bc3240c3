import fc from "fast-check";
import { expect } from "vitest";
import { ElfFile } from "../../../lib/object/elf/file";
import { functionSymbols } from "../../../lib/object/elf/functions";
import { forEachRelocation, relocationSections } from "../../../lib/object/elf/relocations";
import { bufferSource } from "../../../lib/object/elf/source";
import { ALGORITHM_NAMES } from "../../../lib/order/layout/algorithms";
import { readCallSections } from "../../../lib/order/match/call-sections";
import { Matcher } from "../../../lib/order/match/match";
import { formatDump } from "../../../lib/order/output/dump";
import { DEFAULT_LAYOUT } from "../../../lib/order/plan/options";
import { planLayout } from "../../../lib/order/plan/plan";
import { ObjectReader } from "../../../lib/order/program/object-reader";
import { Program } from "../../../lib/order/program/program";
import { ReferentReader } from "../../../lib/order/program/referents";
import { ProfileBuilder } from "../../../lib/profile/builder";
import { TsreorderError } from "../../../lib/support/errors";
import { ALL, callGraph, functions, mainCalling } from "../../support/programs";
import { test } from "../../support/sandbox";

const SOURCE = `${functions(ALL)} ${mainCalling(ALL)} ${callGraph("h1", "Weight 3 4", "ColdWeight 1", "h2", 9)}
  __asm__(".cg_profile h2, h3, 7");`;

function readEverything(bytes: Buffer) {
  const source = bufferSource(bytes, "a.o");
  const elf = new ElfFile(source);
  const program = new Program();
  const reader = new ObjectReader(
    program,
    program.addObject({ name: "a.o", source, position: 0 }),
    elf,
  );
  readCallSections(reader, () => {});
  const referents = new ReferentReader(reader);
  for (const section of reader.object.sections) referents.readShape(section);
  elf.segments();
  functionSymbols(elf);
  return formatDump(planLayout({ program, outputName: "app", folds: true }, DEFAULT_LAYOUT), false);
}

test.for(["x86_64", "i386", "s390x", "powerpc", "x86_64 -Wa,--crel,--allow-experimental-crel"])(
  "any mutation of an object for %s gives a result or our own error",
  (target, { box }) => {
    box.needs("clang-19");
    box.write({ "a.c": SOURCE });
    box.run(
      `clang-19 --target=${target.replace(/^\w+/, "$&-linux-gnu")} -O0 -ffunction-sections -c a.c`,
    );
    const valid = box.bytes("a.o");
    expect(readEverything(valid)).toContain(
      "# h1 (3, 0) ---- (9)---- h2 (0, 9)\n# h2 (0, 9) ---- (7)---- h3 (0, 7)",
    );
    const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
    const place = fc.noBias(fc.nat(valid.length - 1));
    const edits = fc.array(fc.tuple(place, byte), { minLength: 1, maxLength: 12 });
    const outcomes = new Set<string>();
    fc.assert(
      fc.property(
        edits,
        fc.oneof({ arbitrary: fc.constant(valid.length), weight: 9 }, place),
        (changes, length) => {
          const bytes = Buffer.from(valid.subarray(0, length));
          for (const [at, value] of changes) bytes[at] = value;
          try {
            readEverything(bytes);
            outcomes.add("result");
          } catch (error) {
            if (!(error instanceof TsreorderError)) throw error;
            outcomes.add(error.code);
          }
        },
      ),
      { seed: 1, numRuns: 2000 },
    );
    expect([...outcomes].sort()).toEqual(["BAD_ELF", "result"]);
  },
);

test("compact relocations decode as the plain ones do", ({ box }) => {
  box.needs("clang-19");
  box.write({ "a.c": `${SOURCE} int big[9], *p[] = { big + 7, big, big + 3 };` });
  box.run(
    "clang-19 -c a.c -o plain.o; clang-19 -c a.c -Wa,--crel,--allow-experimental-crel -o compact.o",
  );
  const [plain, compact] = ["plain.o", "compact.o"].map((name) => {
    const elf = new ElfFile(bufferSource(box.bytes(name), name));
    const all: number[][] = [];
    for (const index of relocationSections(elf))
      forEachRelocation(elf, index, (...fields) => all.push(fields));
    return all;
  });
  expect(plain.length).toBeGreaterThan(10);
  expect(compact).toEqual(plain);
});

const id = fc.nat(29);
const link = fc.record({
  // A function's name, its size, whether it is static, and its object.
  code: fc.array(fc.tuple(id, fc.nat(5000), fc.boolean(), fc.nat(4)), {
    minLength: 1,
    maxLength: 40,
    size: "max",
  }),
  calls: fc.array(fc.tuple(id, id, fc.nat(1000)), { maxLength: 60, size: "max" }),
  windows: fc.array(fc.uniqueArray(id, { minLength: 1, maxLength: 8 }), { maxLength: 6 }),
  options: fc.record({
    algorithm: fc.constantFrom(...ALGORITHM_NAMES),
    edgeCutoff: fc.record({ absolute: fc.nat(500), percent: fc.nat(100) }, { requiredKeys: [] }),
    useMaxCount: fc.boolean(),
    sortNamePrefix: fc.boolean(),
    unlikelyCutoff: fc.nat(300),
  }),
  arrival: fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }),
});

test("a layout is a permutation, whatever order the objects arrive in", () => {
  fc.assert(
    fc.property(link, ({ code, calls, windows, options, arrival }) => {
      const layOut = (order: number[]) => {
        const program = new Program();
        for (const position of order) {
          const object = program.addObject({ name: `${position}.o`, position });
          for (const [index, [name, size, isStatic, owner]] of code.entries()) {
            const alias = { name: `f${name}`, binding: isStatic ? 0 : 2, file: "" };
            if (owner === position)
              program.addFunction({ object, index, size, alignment: 16, isMovable: true }, [alias]);
          }
        }
        const builder = new ProfileBuilder("p");
        const idOf = (name: number) => builder.functionId(`f${name}`);
        for (const [from, to, count] of calls) builder.addCall(idOf(from), idOf(to), count);
        for (const window of windows) builder.addWindow(window.map(idOf));
        const plan = planLayout(
          { program, outputName: "app", matcher: new Matcher(builder.build(), program) },
          options,
        );
        return {
          indexes: plan.runs.flatMap((run) => run.sections.map(({ index }) => index)),
          dump: formatDump(plan, true),
        };
      };
      const result = layOut([0, 1, 2, 3, 4]);
      expect([...result.indexes].sort((a, b) => a - b)).toEqual([...code.keys()]);
      expect(layOut(arrival)).toEqual(result);
    }),
    { seed: 1, numRuns: 400 },
  );
});
