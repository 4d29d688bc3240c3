import { expect } from "vitest";
import { compileSample, mainCalling, said } from "../support/programs";
import { test } from "../support/sandbox";

const source = `#define F(name) extern "C" __attribute__((noinline)) int name(int x)
  struct S { int v; __attribute__((noinline)) S(int x); }; S::S(int x) : v(x * 9) {}
  F(c1) { return x * 3; }
  extern "C" __attribute__((hot)) int marked_hot(int); F(marked_hot) { return x * 5 + S(x).v; }
  F(c2) { return x * 7; }
  extern "C" __attribute__((cold)) int marked_cold(int); F(marked_cold) { return x * 11; }
  F(real) { if (x > 9) __builtin_abort(); return x * 13; }
  extern "C" int alias(int) __attribute__((alias("real")));
  F(c3) { return x * 17; }`;
const hot = ["main", "marked_hot", "marked_cold", "alias", "_ZN1SC1Ei"];

test.for([
  ["lld", "-B/usr/lib/llvm-19/bin -fuse-ld=lld -Wl,--symbol-ordering-file=order"],
  ["gold", "-fuse-ld=gold -Wl,--section-ordering-file=order"],
  ["ld", "-fuse-ld=bfd -T order"],
])("order --format %s loses no alias and no prefix", ([format, flags], { box }) => {
  box.needs("ld.lld-19");
  box.write({
    "a.cc": source,
    "main.c": mainCalling(["c1", "marked_hot", "c2", "marked_cold", "alias", "c3"]),
    profile: [...hot.slice(1), "_init", "printf"]
      .map((name, n) => `main ${name} ${90 - n * 17}\n`)
      .join(""),
  });
  box.run(`gcc -O2 -ffunction-sections -c a.cc main.c; gcc a.o main.o -o control
    tsreorder order control --profile profile --format ${format} -o order`);
  expect(box.run(`tsreorder order control --profile profile --format ${format}`)).toBe(
    box.read("order"),
  );
  expect(said(box.try(`gcc a.o main.o ${flags} -Wl,--fatal-warnings -o app`))).toEqual([]);
  expect(box.run("./app")).toBe(box.run("./control"));
  expect([box.together("control", hot), box.together("app", hot)]).toEqual([false, true]);
});

test.for([
  ["app --profile hot.txt", 2, /required option '--format/],
  ["app --profile hot.txt --format mold", 2, /lld, gold, ld/],
  [
    "app --profile hot.txt --format lld -o hot.txt",
    2,
    /would overwrite hot.txt, which is an input/,
  ],
  ["stripped --profile hot.txt --format lld", 1, /before it was stripped/],
  ["lib.o --profile hot.txt --format lld", 1, /is an object; name the linked program/],
  ["lib.c --profile hot.txt --format lld", 1, /lib\.c is not an ELF file/],
  ["app --profile other.txt --format lld", 1, /other\.txt: nothing in it matches app/],
] as [string, number, RegExp][])("order %s is refused", ([args, status, message], { box }) => {
  compileSample(box);
  box.run("gcc lib.o main.o -o app; strip app -o stripped; echo 'x y 1' > other.txt");
  expect(box.try(`tsreorder order ${args}`)).toMatchObject({
    status,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});
