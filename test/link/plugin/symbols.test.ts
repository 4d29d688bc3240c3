// Functions that are not simply one name in one section.

import { describe, expect } from "vitest";
import {
  ALL,
  callGraph,
  expectOrdered,
  functions,
  HOT,
  HOT_PROFILE,
  LINKERS,
  mainCalling,
} from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";

const GCC = "gcc -O1 -ffunction-sections";
const addressOf = (box: Sandbox, name: string) =>
  box.symbols("app").find((s) => s.name === name)?.address;

describe.each(["all", "safe"])("--icf=%s", (mode) => {
  test("a hot function that is folded into a cold twin stays hot", ({ box }) => {
    const family = (prefix: string, text: string) => `
      __attribute__((noinline)) int ${prefix}_leaf(int x) { return x * 77 + __builtin_printf("${text}%d", x); }
      __attribute__((noinline)) int ${prefix}_top(int x) { return ${prefix}_leaf(x) + 5; }`;
    box.write({
      "cold.c": family("twin", "same") + family("unlike", "other") + functions(["c1"]),
      "hot.c": family("hot", "same") + functions(["c2", "h1"]),
      "main.c": mainCalling(["twin_top", "unlike_top", "hot_top", "c1", "c2", "h1"]),
      "hot.txt": "h1 hot_top 9\nhot_top hot_leaf 9\n",
    });
    const command = `${GCC} -fno-pie -no-pie cold.c hot.c main.c -Wl,--icf=${mode},--gc-sections`;
    expectOrdered(box, command, { hot: ["h1", "hot_top", "hot_leaf"] });
    expect(addressOf(box, "hot_top")).toBe(addressOf(box, "twin_top"));
    expect(addressOf(box, "unlike_top")).toBeLessThan(addressOf(box, "c1") as number);
  });
});

describe.each(LINKERS)("under %s", (linker) => {
  test("the kept copy of a COMDAT gets the place, under either name of a constructor", ({
    box,
  }) => {
    const header = `struct S { int v; __attribute__((noinline)) S(int x) : v(x * 9) {} };
      template <int N> __attribute__((noinline)) int t(int x) { return x * N; }`;
    const user = (name: string) =>
      `${header} extern "C" int ${name}(int x) { return t<3>(x) + t<5>(x) + S(x).v; }`;
    box.write({
      "a.cc": user("a"),
      "b.cc": user("b"),
      "main.c": mainCalling(["a", "b"]),
      "hot.txt": "b _ZN1SC1Ei 9\nb _Z1tILi3EEii 5\n",
    });
    const hot = ["b", "_ZN1SC1Ei", "_ZN1SC2Ei", "_Z1tILi3EEii"];
    expectOrdered(box, `${GCC} a.cc b.cc main.c`, { hot, linker });
  });

  test("a strong definition gets the place of the weak one that it overrides", ({ box }) => {
    box.write({
      "weak.c": `__attribute__((weak)) int h1(int x) { return -x; } int loser(int) __attribute__((alias("h1")));
        ${functions(["h2"], "__attribute__((weak))")}`,
      "strong.c": functions(["c1", "h1", "c2", "h3", "c3"]),
      "main.c": mainCalling([...ALL, "loser"]),
      "hot.txt": HOT_PROFILE,
    });
    expectOrdered(box, `${GCC} weak.c strong.c main.c`, { linker });
  });

  test.for([
    ["its object's call graph", callGraph("b", "same", 9), []],
    ["its caller", "", ["profile=calls"]],
    ["its source file", "", ["profile=callgrind"]],
  ] as [string, string, string[]][])(
    "of two statics of one name, %s tells the hot one",
    ([, extra, options], { box }) => {
      const part = (name: string) =>
        `static ${functions(["same"])} ${functions([`gap_${name}`])} int ${name}(int x) { return same(x) + 1; }`;
      box.write({
        "a.c": part("a"),
        "b.c": part("b") + extra,
        "main.c": mainCalling(["a", "b"]),
        calls: "b same 9\n",
        callgrind: "events: Ir\nfl=/src/b.c\nfn=same\n1 900\nfn=b\n1 500\n",
      });
      box.run(`${GCC} a.c b.c main.c ${withPlugin(options, linker)} -o app && ./app`);
      const order = box.order("app", ["same", "gap_a", "a", "gap_b", "b", "main"]);
      expect(order.slice(0, 5)).toEqual(["same", "gap_a", "a", "gap_b", "main"]);
      const callee = box.run("objdump -d --disassemble=b app | awk '/call/ { print $(NF-1) }'");
      expect(Number.parseInt(callee, 16)).toBeGreaterThan(addressOf(box, "main") as number);
    },
  );

  test("a function is hot without its cold part", ({ box }) => {
    box.write({
      "a.c": `__attribute__((noinline)) int f(int x) { if (x > 5) __builtin_abort(); return x + 1; }
        ${functions(["c1", "h1"])} ${mainCalling(["f", "c1", "h1"])}`,
      "hot.txt": "h1 f 9\n",
    });
    expectOrdered(box, "gcc -O2 -ffunction-sections a.c", { hot: ["f", "h1"], linker });
    expect(box.order("app", ["f.cold", "c1"])).toEqual(["f.cold", "c1"]);
  });

  test("exceptions cross reordered code and segments, and gdb can follow", ({ box }) => {
    box.needs("gdb");
    box.write({
      "a.cc": `#include <cstdio>
        #define F extern "C" __attribute__((noinline)) int
        struct Noisy { ~Noisy() { puts("unwound"); } };
        F h2(int x) { if (x) throw x + 41; return 0; }
        F c1(int x) { Noisy n; return h2(x) + 1; }
        F h1(int x) { try { return c1(x); } catch (int thrown) { return thrown; } }
        int main(int n, char **) { printf("%d\\n", h1(n)); }`,
      "hot.txt": "h1 h2 9\n",
    });
    const options = [
      "profile=hot.txt",
      "hot_segment=yes",
      ...(linker === "gold" ? ["split_segment=yes"] : []),
    ];
    expectOrdered(box, "g++ -O1 -g -ffunction-sections a.cc", {
      hot: ["h1", "h2"],
      options,
      linker,
    });
    expect(box.run("./app")).toBe("unwound\n42\n");
    const trace = box.run("gdb -q -batch -nx -ex 'break h2' -ex run -ex bt ./app");
    expect(trace).toMatch(
      /#0 +h2 .* at a\.cc:4\n#1 .* c1 .* at a\.cc:5\n#2 .* h1 .* at a\.cc:6\n#3 .* main /,
    );
  });

  test("an ifunc's chosen function is hot, and its resolver still works", ({ box }) => {
    box.write({
      "a.c": `${functions(ALL)} static void *pick(void) { return h3; } int chosen(int) __attribute__((ifunc("pick")));`,
      "main.c": mainCalling([...ALL, "chosen"]),
      "hot.txt": HOT_PROFILE,
    });
    expectOrdered(box, `${GCC} a.c main.c`, { hot: HOT, linker });
  });
});
