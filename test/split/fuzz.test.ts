// A damaged object is left as it is, or split and verified. FUZZ_ROUNDS asks for a longer run.

import { expect } from "vitest";
import { ObjectFile } from "../../lib/object/rewrite/object";
import { Random } from "../../lib/order/layout/random";
import { splitObject } from "../../lib/split/object";
import { test } from "../support/sandbox";
import { BRANCHY, THROWING, wantAll } from "./support";

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 150);
const BYTES = [0, 1, 0x7f, 0x80, 0xff];

test.for([
  ["g++ -O2", THROWING, /eh_frame|except_table/],
  ["g++ -O2 -g -fno-asynchronous-unwind-tables -fno-exceptions", BRANCHY, /\.debug_(?!str)/],
  ["clang++-19 -O2 -g", BRANCHY, /\.debug_(?!str$)/],
  ["clang++-19 -O2 -gdwarf-4", THROWING, /^(?!.*strtab|\.debug_str)/],
] as const)("%s", ([compiler, source, tables], { box }) => {
  box.needs(compiler.split(" ")[0]);
  box.write({ "a.cc": source });
  box.run(`${compiler} -ffunction-sections -c a.cc`);
  const whole = box.bytes("a.o");
  const [{ elf }, wanted, random] = [
    new ObjectFile(whole, "a.o"),
    wantAll(whole, 11),
    new Random(0x5eed),
  ];
  const pick = <T>(items: ArrayLike<T>) => items[Math.floor(random.next() * items.length)];
  const sections = [...elf.sectionTypes.keys()]
    .filter((index) => tables.test(elf.sectionName(index)))
    .map((index) => elf.sectionContents(index))
    .filter(({ length }) => length > 0);
  const outcomes = new Set<string>();
  for (let round = 0; round < ROUNDS; round++) {
    const damaged = Buffer.from(whole);
    const section = pick(sections);
    for (let left = pick([1, 2, 8]); left > 0; left--) {
      const at = section.byteOffset - whole.byteOffset + Math.floor(random.next() * section.length);
      damaged.fill(pick([...BYTES, 256 * random.next()]), at, at + pick([1, 1, 4]));
    }
    const result = splitObject(damaged, "a.o", wanted);
    expect(result.outcomes.length).toBe(wanted.length);
    const kinds = result.outcomes.map(({ kind }) => kind);
    expect(!!result.bytes).toBe(kinds.includes("split"));
    // Damage is the object's fault, and no reader may stumble over it.
    expect(result.outcomes.filter(({ kind }) => kind === "bug")).toEqual([]);
    expect(result.bytes?.length ?? 0).toBeLessThan(4 * whole.length);
    for (const kind of kinds) outcomes.add(kind);
  }
  expect(outcomes).toContain("split");
  expect(["unwind", "exceptions", "debug", "damaged"].some((each) => outcomes.has(each))).toBe(
    true,
  );
});
