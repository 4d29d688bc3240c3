import { expect } from "vitest";
import { ObjectFile } from "../../lib/object/rewrite/object";
import { Random } from "../../lib/order/layout/random";
import { encodeProfile } from "../../lib/profile/formats/recorded/writer";
import type { Profile } from "../../lib/profile/profile";
import { randomBlocks, randomProfile } from "../../scripts/differential/random-profile";
import { said } from "../support/programs";
import type { Sandbox } from "../support/sandbox";
import { LLD_FOLDER, throughFront } from "../support/ways";

export const LINKERS = ["gold", "bfd", "lld"];

export function splitting(linker = "gold", ...options: string[]) {
  return throughFront(linker, "profile=app.profile", "split=yes", "report=r.json", ...options);
}

export function summaryOf(box: Sandbox) {
  return JSON.parse(box.read("r.json")).split;
}

/** The names of the functions that have a copy. */
export function splitIn(box: Sandbox, binary = "app") {
  return box.symbols(binary).flatMap(({ name }) => /^(.*)\.original$/.exec(name)?.[1] ?? []);
}

/** "split", "needless", or the reason why it stayed whole. */
export function outcomeOf(box: Sandbox, name: string, binary = "app") {
  if (splitIn(box, binary).includes(name)) return "split";
  const { reasons } = summaryOf(box).whole;
  const listed = reasons.find(({ examples }) => examples.includes(name));
  if (listed) return listed.reason;
  const areAllListed = reasons.every(({ functions, examples }) => functions === examples.length);
  const isThere = box.symbols(binary).some((symbol) => symbol.name === name);
  return areAllListed && isThere ? "needless" : "unknown";
}

export function expectOutcomes(box: Sandbox, expected: Record<string, string>, binary = "app") {
  const names = Object.keys(expected);
  expect(names, "a test of splitting says what must happen to some function").not.toEqual([]);
  const outcomes = names.map((name) => [name, outcomeOf(box, name, binary)]);
  expect(Object.fromEntries(outcomes)).toEqual(expected);
}

/** The report names only the heaviest functions of each reason. */
function favouring(expected: Record<string, string>, profile: Profile) {
  const functions = profile.functions.map((each) =>
    Object.hasOwn(expected, each.name) ? { ...each, entries: 2000 } : each,
  );
  return { ...profile, functions };
}

/**
 * Links `plain`, and then `app`, split by a recording of the command `train` or by the random profile
 * of that seed. `expected` has outcomes by function. Returns what the second link said.
 */
export function linkSplit(
  box: Sandbox,
  link: string,
  train: string | number,
  expected: Record<string, string>,
  linker = "gold",
) {
  box.run(`${link} -fuse-ld=${linker} ${linker === "lld" ? LLD_FOLDER : ""} -o plain`);
  if (typeof train === "string") box.run(`tsreorder record --blocks -o app.profile -- ${train}`);
  else
    box.write({
      "app.profile": encodeProfile(favouring(expected, randomProfile(box.path("plain"), train))),
    });
  const result = box.try(`${link} ${splitting(linker)} -o app`);
  expect(result.status, result.stderr).toBe(0);
  expectOutcomes(box, expected);
  return said(result);
}

/** For `linkSplit`: all of these are split. */
export function allSplit(...names: string[]) {
  return Object.fromEntries(names.map((name) => [name, "split"]));
}

export function expectSame(box: Sandbox, ...jobs: string[]) {
  for (const args of jobs)
    expect(box.run(`./app ${args} 2>&1`)).toBe(box.run(`./plain ${args} 2>&1`));
}

/** For `splitObject`: a random profile of each function of an object. */
export function wantAll(bytes: Buffer, seed: number) {
  const [{ elf }, random] = [new ObjectFile(bytes, "object"), new Random(seed)];
  return [...elf.sectionTypes.keys()].flatMap((section) => {
    if (!/^\.text\.(?!unlikely)/.test(elf.sectionName(section))) return [];
    const profile = randomBlocks(elf.sectionContents(section), random);
    return profile ? { section, start: 0, end: elf.sectionSize(section), profile } : [];
  });
}

/** For `verifyObject`: the copies in a split object. */
export function copiesIn(bytes: Buffer) {
  const { elf, symbols } = new ObjectFile(bytes, "object");
  const names = [...elf.sectionTypes.keys()].map((index) => elf.sectionName(index));
  return Array.from({ length: symbols.count }, (_, symbol) => symbol).flatMap((symbol) => {
    const name = /^(.*)\.original$/.exec(symbols.name(symbol))?.[1];
    const original = { section: symbols.section(symbol), start: 0, end: symbols.size(symbol) };
    return name ? { name, original, copy: names.indexOf(`.text.copy.${name}`) } : [];
  });
}

/** With an argument, `work` takes paths that it takes with none. */
export const BRANCHY = `
  #include <stdio.h>
  #include <stdlib.h>
  __thread int calls;
  __attribute__((noinline)) int note(int x) { return printf("note %d\\n", x); }
  __attribute__((cold, noinline)) void seldom(int x) { printf("seldom %d\\n", x); }
  __attribute__((noinline)) int work(int x) {
    calls++;
    if (x < 0) { note(x); note(x * 7); note(x * 11 + calls); }
    if (x == -5) { seldom(x); x = calls; }
    switch (x % 8) {
      case 0: return x + 3;
      case 1: return x * 7;
      case 2: return x ^ 99;
      case 3: return x / 3;
      case 4: return x - calls;
      case -1: return note(1) + 4;
      case -2: return note(2) * 5;
      default: return 1;
    }
  }
  static __attribute__((noinline)) int own(int x) { if (x < 0) { note(x); note(-x); } return x + calls; }
  int (*volatile pointers[])(int) = {work, own};
  int run(int first) {
    long sum = 0;
    for (int i = first; i < 100000; i++) sum += pointers[0](i) + pointers[1](i) + work(i) + own(i);
    return printf("%ld %d %d\\n", sum, pointers[0] == work, pointers[1] == own) < 0;
  }
`;

export const RUNS_BRANCHY =
  "int run(int); int main(int n, char **v) { return run(n > 1 ? -20 : 0); }";

/** Unwinds through `middle` in every way, with destructors, filters and a rethrow. */
export const THROWING = `
  #include <stdio.h>
  #include <stdexcept>
  #define F __attribute__((noinline))
  struct Noisy { int n; ~Noisy() { printf("end %d\\n", n); } };
  struct Own { int code; };
  F int thrower(int x) {
    if (x % 7 == 1) throw std::runtime_error("one");
    if (x % 7 == 2) throw Own{x};
    if (x % 7 == 3) throw x;
    return x;
  }
  F int many(int a, int b, int c, int d, int e, int f, int g, int h) { return thrower(a) + b + h + g; }
  F int middle(int x) {
    Noisy outer{x};
    if (x < 0) { Noisy inner{-x}; return thrower(-x) + puts("negative"); }
    try {
      for (int i = 0; i < 2; i++) { Noisy inner{i}; x += many(x, 2, 3, 4, 5, 6, i, x) & 8; }
    } catch (const Own &own) {
      if (own.code > 10) throw;
      return own.code;
    }
    return x;
  }
  int main(int n, char **v) {
    for (int i = n > 1 ? -20 : 0; i < 30; i++) {
      try { printf("%d\\n", middle(i)); }
      catch (const std::exception &error) { puts(error.what()); }
      catch (int code) { printf("int %d\\n", code); }
      catch (...) { puts("other"); }
    }
  }
`;
