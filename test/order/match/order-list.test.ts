import fc from "fast-check";
import { expect } from "vitest";
import { globToRegExp } from "../../../lib/support/glob";
import { GlobSet } from "../../../lib/support/glob-set";
import { compileSample, expectFailure, said } from "../../support/programs";
import { test, withPlugin } from "../../support/sandbox";
import { LLD_FOLDER, throughFront } from "../../support/ways";

const BOTH = ["order=list", "profile=hot.txt"];

test.for([
  ["gold", withPlugin(BOTH)],
  ["GNU ld", withPlugin(BOTH, "bfd")],
  ["lld", `${throughFront("lld", ...BOTH)} ${LLD_FOLDER}`],
])("under %s, the listed functions come first, and then the profile's", ([, flags], { box }) => {
  box.needs("ld.lld-19");
  compileSample(box);
  box.write({ list: "c3\nh2\n.text.c[1]\ngone\n" });
  const link = box.try(`gcc lib.o main.o -o app ${flags}; ./app >&-`);
  expect(said(link)).toEqual([expect.stringMatching(/list: .*3 of 4 lines/)]);
  const placed = ["c3", "h2", "c1", "h1", "h3"];
  expect(box.order("app", placed).slice(0, 3)).toEqual(placed.slice(0, 3));
  expect(box.together("app", placed)).toBe(true);
});

test("a section goes to the first of many broad globs, and the others still count as found", ({
  box,
}) => {
  compileSample(box);
  const broad = Array.from({ length: 200 }, (_, n) => `.text.[!${n}]*`);
  box.write({ list: [".text.h[23]", ...broad].join("\n") });
  const options = ["order=list", "min_coverage=100"];
  expect(said(box.try(`gcc lib.o main.o -o app ${withPlugin(options)}`))).toEqual([]);
  expect(box.order("app", ["h1", "h2", "h3", "c1"])).toEqual(["h2", "h3", "h1", "c1"]);
});

test("a set of globs finds what trying each in turn does", () => {
  const joined = (...parts: string[]) =>
    fc.array(fc.constantFrom(...parts), { maxLength: 4 }).map((list) => list.join(""));
  const globs = fc.array(
    joined(".text", ".hot", "ab", "é", "*", "*", "?", "[a.]", "[!a]", "\\a", "["),
  );
  const names = fc.array(joined(".text", ".hot", "ab", "a", "é", "i", "["), { maxLength: 30 });
  const property = fc.property(globs, names, (globs, names) => {
    const set = new GlobSet(globs);
    const matches = (glob: string, name: string) => globToRegExp(glob)?.test(name) ?? false;
    expect(names.map((name) => set.first(name))).toEqual(
      names.map((name) => globs.findIndex((glob) => matches(glob, name))),
    );
    expect(globs.map((_, at) => set.matched.has(at))).toEqual(
      globs.map((glob) => names.some((name) => matches(glob, name))),
    );
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});

test.for([
  ["report=hard", /would overwrite list, which is an input/],
  ["file=dangling", /would overwrite .*app, which is also an output/],
  ["report=here/app", /would overwrite .*app, which is also an output/],
] as const)("%s is refused", ([option, message], { box }) => {
  compileSample(box);
  box.run("echo h1 > list; ln list hard; ln -s app dangling; ln -s . here");
  expectFailure(box, `gcc lib.o main.o ${withPlugin([...BOTH, option], "bfd")}`, message);
  expect(box.read("list")).toBe("h1\n");
});
