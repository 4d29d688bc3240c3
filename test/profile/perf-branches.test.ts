// Branch records, as perf prints them. The installed perf prints them anew for each test. perf-6.12.txt
// has what perf 6.12.117, from Debian 13's linux-perf, printed of the same run. To write it again:
//
//   NEW_PERF=/path/to/perf npx vitest run --project system test/profile/perf-branches.test.ts

import { writeFileSync } from "node:fs";
import { expect } from "vitest";
import { readProfile } from "../../lib/profile/read";
import { test } from "../support/sandbox";
import { APP, CALLEES, print, STORED, storedTexts, writeRun } from "./branch-run";
import { PERIOD } from "./perf-data";
import { blocksOf, calls, field, read } from "./samples";

/** Prints each sample's name and nothing else, in the spelling of that perf. */
const NAMES = "-i flat.data -F ip,sym";
const WITH_NAMES = [
  "-i flat.data -F +brstacksym",
  "-i flat.data -F +brstacksym,+srcline",
  "-i flat.data -F ip,sym,dso,brstacksym",
  "-i flat.data -F ip,sym,symoff,brstacksym",
  "-i flat.data -F ip,sym,brstacksym",
  "-i stacks.data -F +brstacksym",
];
const ONLY_INSTALLED = [
  "-i flat.data -F +brstacksym --no-demangle --show-mmap-events",
  "-i flat.data -F +brstacksym,+brstackinsn",
  "-i flat.data -F +brstacksym,-dso",
  "-i flat.data -F brstacksym",
  "-i flat.data -F ip,brstacksym",
  "-i flat.data -F comm,tid,event,brstacksym",
  "-i flat.data -F time,period,event,brstacksym",
  "-i stacks.data -F +brstacksym,+srcline",
  "-i stacks.data -F ip,sym,brstacksym",
];
const ONLY_NEW = ["-i flat.data -F +brstacksym,+dsoff"];
const WITHOUT_NAMES = ["-i flat.data -F +brstack", "-i flat.data -F +brstackoff"];

const PASTED = [(text) => text, (text) => text.replace(/[ \t]+/g, " ").replace(/^ | $/gm, "")];

function calleesIn(text: string) {
  const lines = text.split("\n").slice(0, CALLEES.length);
  return lines.map((line) => line.replace(/^ *\w+ /, ""));
}

function expectRun(profile, callees: string[], flags: string) {
  const check = (value) => expect.soft(value, flags);
  const perCallee = (value, prefix = "") =>
    Object.fromEntries(callees.map((name) => [prefix + name, value]));
  const hasStacks = flags.includes("stacks.data");
  check(profile.warnings).toBeUndefined();
  check(Object.keys(field(profile, "time")).sort()).toEqual(
    [...callees, "[unknown]", "do_syscall", "main"].sort(),
  );
  check(calls(profile)).toEqual({
    ...perCallee(hasStacks ? 2 : 1, "main>"),
    "[unknown]>main": 1,
    "main>do_syscall": 2,
  });
  const period = /\+|period/.test(flags) ? PERIOD : 1;
  check(field(profile, "time")).toMatchObject(perCallee(period));
  if (/\+|dso/.test(flags) && !flags.includes("-dso")) {
    check(field(profile, "binary")).toMatchObject({
      ...perCallee(expect.stringMatching(/^\/.*\/my app \(x86\)\/1\) new\/app$/)),
      do_syscall: "[kernel.kallsyms]",
    });
  }
  for (const name of callees) {
    const { spans, jumps } = blocksOf(profile, name) ?? {};
    check(spans).toContainEqual({ start: 0, end: 0x11, count: 1 });
    check(jumps).toEqual([{ from: 0x10, to: 0x30, count: 1 }]);
  }
}

async function expectTexts(box, textOf: (flags: string) => string, choices: string[]) {
  const demangled = calleesIn(textOf(NAMES));
  expect(demangled.join()).toMatch(/ns::f<int, b>.*\(anonymous namespace\)::g.*A::operator\//);
  for (const flags of choices) {
    const text = textOf(flags);
    // Only its tabs tell a listing of instructions.
    for (const paste of flags.includes("insn") ? PASTED.slice(0, 1) : PASTED) {
      const profile = await read(box, paste(text), { blocks: true });
      expectRun(profile, flags.includes("no-demangle") ? CALLEES : demangled, flags);
    }
  }
  for (const flags of WITHOUT_NAMES) {
    const profile = await read(box, textOf(flags));
    expect(field(profile, "binary").add).toBe(APP);
    expect(field(profile, "time")).toMatchObject({ add: PERIOD, main: 3 * PERIOD });
    expect(profile.warnings).toEqual([expect.stringContaining("-F +brstacksym")]);
  }
}

test("the installed perf's branches are read, with any fields", async ({ box }) => {
  box.needs("perf");
  writeRun(box);
  await expectTexts(box, (flags) => print(box, flags), [...WITH_NAMES, ...ONLY_INSTALLED]);
});

test("perf 6.12's branches are read, with any fields", async ({ box }) => {
  const choices = [...WITH_NAMES, ...ONLY_NEW];
  if (process.env.NEW_PERF) {
    writeRun(box);
    const printed = (flags) => `$ perf script ${flags}\n${print(box, flags, process.env.NEW_PERF)}`;
    writeFileSync(STORED, [NAMES, ...choices, ...WITHOUT_NAMES].map(printed).join(""));
  }
  const texts = storedTexts();
  await expectTexts(box, (flags) => texts.get(flags), choices);
});

test("no-break spaces, as from a web page, change nothing", async ({ box }) => {
  const texts = storedTexts();
  const text = texts.get(WITH_NAMES[0]).replace(/(?<=cycles:.*) /g, "\u00a0");
  const profile = await read(box, text, { blocks: true });
  expectRun(profile, calleesIn(texts.get(NAMES)), WITH_NAMES[0]);
});

test("perf.data gives its branches", async ({ box }) => {
  box.needs("perf");
  writeRun(box, box.path(`root${APP}`));
  const profile = await readProfile(box.path("flat.data"), { blocks: true });
  for (const name of CALLEES) {
    expect(calls(profile)[`main>${name}`]).toBe(1);
    expect(field(profile, "time")[name]).toBe(PERIOD);
    expect(field(profile, "binary")[name]).toBe(box.path(`root${APP}`));
    expect(blocksOf(profile, name).jumps).toEqual([{ from: 0x10, to: 0x30, count: 1 }]);
  }
});

test("two names that nothing parts are left out, and the warning asks for binaries", async ({
  box,
}) => {
  box.needs("perf");
  writeRun(box);
  const profile = await read(box, print(box, "-i lone.data -F ip,sym,brstacksym"));
  expect(field(profile, "time")).toEqual({ add: 3, main: 0, "[unknown]": 0 });
  expect(profile.warnings).toEqual([expect.stringMatching(/left out 1 line .* -F \+dso/)]);
});

test("branches with neither names nor samples are refused", async ({ box }) => {
  box.needs("perf");
  writeRun(box);
  await expect(read(box, print(box, "-i flat.data -F brstack"))).rejects.toThrow(
    /expected branches with symbols .*brstacksym/,
  );
});

test("a damaged branch leaves a gap, which no stretch of code crosses", async ({ box }) => {
  const text = storedTexts().get(WITH_NAMES[0]).replace("/add+0x0", "/ad");
  const profile = await read(box, text, { blocks: true });
  expect(blocksOf(profile, "add").spans.filter(({ count }) => count > 0)).toEqual([]);
  expect(blocksOf(profile, "add").jumps).toEqual([{ from: 0x10, to: 0x30, count: 1 }]);
  expect(profile.warnings).toEqual([expect.stringMatching(/at line 1, expected branches such as/)]);
});
