// Callgrind's format as other tools write it, and the telling of one format from another.

import { expect } from "vitest";
import { test } from "../support/sandbox";
import { calls, field, read } from "./samples";
import { profileWith } from "./sources";

test("pprof's callgrind text, which counts no calls, has them weighed by cost", async ({ box }) => {
  profileWith(box, "pprof");
  box.env.HOME = box.dir;
  const sampled = await read(box, box.bytes("profile"));
  const profile = await read(box, box.run("go tool pprof -callgrind profile"));
  const ratio = (each) => calls(each)["middle>inner"] / calls(each)["outer>middle"];
  expect(ratio(profile)).toBeCloseTo(ratio(sampled), 1);
  expect(field(profile, "entries").inner).toBe(0);
  expect(profile.warnings).toBeUndefined();
});

test("cachegrind's times add up to its own summary", async ({ box }) => {
  box.needs("valgrind");
  box.run("valgrind -q --tool=cachegrind --cachegrind-out-file=out /bin/true");
  const profile = await read(box, box.bytes("out"));
  const total = Number(/^summary: (\d+)/m.exec(box.read("out"))[1]);
  expect(profile.functions.reduce((sum, { time }) => sum + time, 0)).toBe(total);
  expect(profile.warnings).toBeUndefined();
});

const body = (own, call = "calls=3 7\n4 90") =>
  `fl=a\nfn=lex\n7 90\nfn=main\n${own}\ncfn=lex\n${call}\n`;

test.for([
  ["memory that is freed", `events: Time Memory\n${body("3 5 -64")}`],
  ["a call with a cost for a target", `events: Time\n${body("3 5", "calls=3 0 0\n4 90")}`],
  ["a call without a target", `events: Time\n${body("3 5", "calls=3\n4 90")}`],
  ["a banner between runs", `==== NEW RUN ====\nversion: 0.9.6\nevents: Time\n${body("3 5")}`],
  ["a described event", `event: ns : Nanoseconds\nevents: ns\nsummary: 95\n${body("3 5")}`],
  ["fractions", `events: wall\n${body("3 4.75\n4 2.5e-1")}`],
  ["numbered copies", `events: Hits\n${body("3 5").replace("cfn=lex", "cfn=lex [1/2]")}`],
  [
    "a call begun in an earlier part",
    `events: Ir\n${body("3 5", "calls=2 7\n4 50\ncalls=0 7\n4 40")}`,
  ],
])("callgrind text with %s", async ([, text], { box }) => {
  const profile = await read(box, text);
  expect([field(profile, "time"), calls(profile), profile.warnings]).toEqual([
    { lex: 90, main: 5 },
    { "main>lex": 3 },
    undefined,
  ]);
});

test.for([
  ["a time below zero", body("3 5\n4 -2")],
  ["a cost too many", body("3 5\n4 1 1")],
  ["other text", body("3 5\nKilled by signal")],
  ["a call's odd cost", body("3 5", "calls=3 7\n4 -90")],
  ["a call's missing cost", `${body("3 5", "calls=3 7")}fn=main\n`],
  ["a call without a count", body("3 5\ncfn=lex\ncalls=many 7\n4 1000")],
  ["a file that was never named", body("3 5\nfi=(9)\nfe=a")],
])("in callgrind text, %s costs that line alone", async ([, text], { box }) => {
  const profile = await read(box, `events: Ir\n${text}`);
  expect([field(profile, "time"), calls(profile)]).toEqual([
    { lex: 90, main: 5 },
    { "main>lex": 3 },
  ]);
  expect(profile.warnings).toEqual([
    expect.stringMatching(/left out 1 line .* at line \d+, expected/),
  ]);
});

test.for([
  ...[
    "thread::run",
    "events::poll",
    "cmd: x",
    "version: 1",
    "fn=main",
    "cafe babe",
    "job 1.000001: x",
    "no_lbr x",
  ].map((first) => [`${first};main 10\n${first};main 5\n`, `${first}>main`]),
  ["face add 15\n", "face>add"],
  ["events::poll main 15\n", "events::poll>main"],
  ["part::of main 15\n", "part::of>main"],
  ["app 812\n\t10 Lfoo;.run (/tmp/perf-1.map)\n\t20 main (/app)\n\n".repeat(15), "main>Lfoo;.run"],
  ["events: Ir\nfn=a;b 1\ncfn=0000 main\ncalls=15 1\n1 1\n", "a;b 1>0000 main"],
  ["1 cafe 1000 1 face 0 0 15\n", "cafe>face"],
])("%j is read as its own format", async ([text, call], { box }) => {
  expect(calls(await read(box, text))).toEqual({ [call]: 15 });
});
