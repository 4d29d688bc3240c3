// Matching a profile to a program that has been rebuilt.

import { expect } from "vitest";
import { coverageOf } from "../../../lib/order/match/coverage";
import { Matcher } from "../../../lib/order/match/match";
import { nameOf } from "../../../lib/order/program/code";
import { Program } from "../../../lib/order/program/program";
import { ProfileBuilder } from "../../../lib/profile/builder";
import { expectOrdered, mainCalling } from "../../support/programs";
import { test } from "../../support/sandbox";

/** Names are `symbol`, or `symbol|file` for a static; in a profile, `symbol|file|binary`. */
function match(profiled: string[], linked: string[]) {
  const program = new Program();
  for (const [index, text] of linked.entries()) {
    const [name, file = ""] = text.split("|");
    const object = program.addObject({ name: file, position: index });
    program.addFunction({ object, index, size: 16, alignment: 1, isMovable: true }, [
      { name, file, binding: file ? 0 : 1 },
    ]);
  }
  const builder = new ProfileBuilder("p");
  for (const text of profiled)
    builder.addTime(builder.functionId(...(text.split("|") as [string])), 1);
  const result = new Matcher(builder.build(), program).match("app");
  const found = result.definitions.map(
    (list, id) =>
      list.map((each) => [nameOf(each), each.file].filter(Boolean).join("|")).join(" ") ||
      result.outcomes[id],
  );
  return { found, coverage: coverageOf(result) };
}

const RUST = (hash: string) => `_ZN3app12Foo$LT$T$GT$3run17h${hash.repeat(16)}E`;

test.for([
  ["f.llvm.111", ["f.llvm.222"], "f.llvm.222"],
  ["f.constprop.0", ["f.isra.0", "g"], "f.isra.0"],
  ["f.llvm.1", ["f.llvm.1", "f.llvm.2"], "f.llvm.1"],
  ["f.llvm.3", ["f.llvm.1", "f.llvm.2"], "ambiguous"],
  ["f", ["f.lto_priv.0"], "f.lto_priv.0"],
  ["f.part.0.isra.0", ["f"], "f"],
  ["_ZL1fv.__uniq.123.llvm.9", ["_ZL1fv.__uniq.456"], "_ZL1fv.__uniq.456"],
  ["f.isra.0", ["f", "f.isra.1"], "f.isra.1"],
  ["f.cold", ["f"], "missing"],
  ["f.part.0.cold", ["f.part.1", "f.part.1.cold"], "f.part.1.cold"],
  ["f@@V2", ["f"], "f"],
  ["f.isra.0|src/b.c", ["f.isra.1|a.c", "f.isra.2|b.c"], "f.isra.2|b.c"],
  ["f|src/b.c", ["f|a.c", "f|b.c"], "f|b.c"],
  ["f", ["f|a.c", "f|b.c"], "f|a.c f|b.c"],
  ["f", [..."abcde"].map((file) => `f|${file}.c`), "ambiguous"],
  [RUST("a"), [RUST("b")], RUST("b")],
  [RUST("a"), [RUST("b"), RUST("c")], "ambiguous"],
  ["app::Foo<T>::run", [RUST("b")], RUST("b")],
  [
    "_RNvMCs1234567890a_3appNtB2_3Foo3run",
    ["_RNvMCsabcdefghij_3appNtB1_3Foo3run"],
    "_RNvMCsabcdefghij_3appNtB1_3Foo3run",
  ],
  ["ns::f(int)", ["_ZN2ns1fEi", "_ZN2ns1fEd"], "_ZN2ns1fEi"],
  ["ns::f(char)", ["_ZN2ns1fEi"], "missing"],
  ["ns::f", ["_ZN2ns1fEi", "_ZN2ns1gEi"], "_ZN2ns1fEi"],
  ["ns::f", ["_ZN2ns1fEi", "_ZN2ns1fEd"], "ambiguous"],
  ["work", ["_Z4worki"], "_Z4worki"],
  ["S::~S()", ["_ZN1SD0Ev", "_ZN1SD2Ev"], "_ZN1SD0Ev _ZN1SD2Ev"],
  ["S::operator()", ["_ZNK1SclEi"], "_ZNK1SclEi"],
  ["t<A<int>>", ["_Z1tI1AIiEEvv"], "_Z1tI1AIiEEvv"],
  [
    "(anonymous namespace)::f(int) [clone .isra.0]",
    ["_ZN12_GLOBAL__N_11fEi.constprop.1"],
    "_ZN12_GLOBAL__N_11fEi.constprop.1",
  ],
] as [string, string[], string][])("%s in %j is %s", ([profiled, linked, expected]) => {
  expect(match([profiled], linked).found).toEqual([expected]);
});

test("a clone that the profile names itself is not taken for another", () => {
  expect(match(["f.llvm.1", "f.llvm.7"], ["f.llvm.1", "f.llvm.2"]).found).toEqual([
    "f.llvm.1",
    "f.llvm.2",
  ]);
});

test("other binaries do not count, even where they share a name", () => {
  const ours = [
    "main||/old/prog",
    "f||/old/prog",
    "gone||/old/prog",
    "0x1234||/old/prog",
    "puts@plt||/old/prog",
  ];
  const theirs = [
    "init||/lib/libc.so.6",
    "malloc||/lib/libc.so.6",
    "free||/lib/libc.so.6",
    "schedule||[kernel]",
  ];
  const { found, coverage } = match([...ours, ...theirs], ["main", "f", "init"]);
  expect(found).toEqual(["main", "f", "missing", "unnamed", ...Array(5).fill("foreign")]);
  expect(coverage).toMatchObject({ functions: 4, matched: 2, foreign: 5 });
});

test("clones and demangled names order a real link", ({ box }) => {
  const symbols = ["f.llvm.222", "g.llvm.2", "_ZN2ns1hEi", "_ZN2ns1hEd", "g.llvm.1", "k.isra.0"];
  const names = symbols.map((_, n) => `x${n}`);
  box.write({
    "a.c": `${symbols.map((symbol, n) => `int x${n}(int) __asm__("${symbol}"); __attribute__((noinline)) int x${n}(int x) { return x * ${n + 3}; }`).join("\n")}
      ${mainCalling(names)}`,
    folded:
      "f.llvm.111;g.llvm.1;ns::h(int) 50\nf.llvm.111;k.constprop.0 30\nf.llvm.111;printf;buffered_vfprintf 900\n",
  });
  const hot = ["f.llvm.222", "_ZN2ns1hEi", "g.llvm.1", "k.isra.0"];
  expect(
    expectOrdered(box, "gcc -O1 -ffunction-sections a.c", {
      hot,
      options: ["profile=folded", "min_coverage=100"],
    }),
  ).toEqual([]);
});
