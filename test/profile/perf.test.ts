// `perf script` with each of its fields, from other versions, and after copying and pasting.

import { expect } from "vitest";
import { compileSample, expectOrdered } from "../support/programs";
import { test } from "../support/sandbox";
import { calls, field, read } from "./samples";
import { BUSY, COMPILE, PROGRAM } from "./sources";

const PASTED: Record<string, (text: string) => string | Buffer> = {
  "as printed": (text) => text,
  unindented: (text) => text.replace(/^[ \t]+/gm, ""),
  "with single spaces": (text) => text.replace(/[ \t]+/g, " ").replace(/ $/gm, ""),
  "with spaces for tabs": (text) => text.replaceAll("\t", " ".repeat(8)),
  "with no-break spaces": (text) => text.replaceAll(" ", "\u00a0"),
  "with a margin": (text) => text.replace(/^/gm, "    "),
  "in UTF-16 with CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
};

/** What a profile says of the program's own functions. Periods count only where they are printed. */
function summary(profile) {
  const total = profile.functions.reduce((sum, { time }) => sum + time, 0);
  const times = field(profile, "time");
  return {
    shares: BUSY.map((name) => (times[name] / total).toFixed(6)),
    calls: ["main>outer", "outer>middle", "middle>inner"].map((pair) => calls(profile)[pair]),
    warnings: profile.warnings,
  };
}

const ADDED =
  `pid cpu addr srcline iregs uregs flags data_src weight insn insnlen phys_addr misc srccode ipc
  tod data_page_size code_page_size ins_lat callindent synth metric bpf-output trace`.split(/\s+/);
const ALONE = `ip,sym ip,sym,dso comm,ip,sym tid,ip,sym,dso period,ip,sym comm,tid,event,ip,sym,dso
  time,ip,sym time,addr,ip,sym,dso cpu,ip,sym,symoff tod,ip,sym event,ip,sym,dso,uregs`.split(
  /\s+/,
);

test.for(["stacks", "flat"])(
  "perf script gives the same %s with any fields, however pasted",
  async (kind, { box }) => {
    box.needs("perf");
    box.write({ "app.c": PROGRAM });
    box.run(`${COMPILE}; gcc app.o -o app; export HOME=$PWD
    perf record -q -N -e cpu-clock:u -c 250000 ${kind === "stacks" ? "-g" : ""} -d -W --sample-cpu --phys-data \
      --data-page-size --code-page-size --user-regs --intr-regs -k monotonic ./app 100000`);
    const expected = summary(await read(box, box.run("perf script")));
    expect(expected.shares).not.toContain("NaN");
    expect(expected.calls[2] > 0).toBe(kind === "stacks");
    const choices = [
      ...ADDED.map((name) => `-F +${name}`),
      `-F ${ADDED.map((name) => `+${name}`).join()}`,
      ...ALONE.map((names) => `-F ${names}`),
      "--header --ns --show-mmap-events --show-task-events",
      "--show-mmap-events -F ip,sym,dso",
      "--reltime",
    ];
    for (const flags of choices) {
      // Some versions of perf crash as they print the source of samples without stacks.
      const text = box.run(
        `perf script ${kind === "flat" ? flags.replace("+srccode", "+srcline") : flags}`,
      );
      for (const [how, paste] of Object.entries(PASTED)) {
        const found = await read(box, paste(text)).then(summary, (error) => error.message);
        expect.soft(found, `${flags}, ${how}`).toEqual(expected);
      }
    }
  },
);

const STACK = "\t401120 lex (/srv/app)\n\t401220 parse (/srv/app)\n\t401320 main (/srv/app)\n";
const sample = (opening = "app 812 70.000100: 1 cycles:", stack = STACK) =>
  `${opening}\n${stack}\n`;
const timesOf = (profile) =>
  Object.fromEntries(Object.entries(field(profile, "time")).filter(([, time]) => time));

test.for([
  ["no time", sample("app 812 cycles:")],
  ["no period", sample("app 812 [003] 70.000100: cycles:")],
  ["a command that looks like a frame", sample("db worker 812 cycles:")],
  ["a command in hexadecimal", sample("cc1 812/813 70.000100: 1 cycles:uppp:")],
  ["a thread that has ended", sample(":-1 -1 [000] 70.000100: 1 cpu/event=0x3c,name=x/:")],
  ["a tracepoint", sample("app 812 70.000100: net:net_dev_xmit: dev=lo len 1500 rc=0")],
  ["a cgroup", sample("app 812 70.000100: 1 cycles: /user.slice")],
  [
    "a data address with a name",
    sample("app 812 70.000100: 1 page-faults:     601040 table (/srv/app)"),
  ],
  ["offsets in the binary", sample(undefined, STACK.replaceAll("app)", "app+0x1120)"))],
  ["a deleted binary", sample(undefined, STACK.replaceAll("app)", "app (deleted))"))],
  ["no-break spaces", sample().replaceAll(" ", "\u00a0")],
  ["doubled line ends", sample().replaceAll("\n", "\n\n")],
  ["instructions for each cycle", sample(undefined, `${STACK} \t IPC: 0.50 (10/20) \n`)],
  [
    "the instructions between branches",
    sample(
      undefined,
      `${STACK}\tlex+4:\n\t0000000000401124\tinsn: 75 f0 \t# PRED 3 cycles\n\tffffffff81000010\t\tret\n`,
    ),
  ],
])("perf script with %s", async ([, text], { box }) => {
  for (const paste of [
    PASTED["as printed"],
    ...(text.includes("PRED") ? [] : [PASTED.unindented]),
  ]) {
    const profile = await read(box, paste(text.repeat(2)));
    expect(timesOf(profile)).toEqual({ lex: 2 });
    expect(calls(profile)).toEqual({ "parse>lex": 2, "main>parse": 2 });
    expect(field(profile, "binary").lex).toBe("/srv/app");
    expect(profile.warnings).toBeUndefined();
  }
});

test.for([
  ["every space", (text) => text.replaceAll(" ", "\u00a0")],
  ["every other space", (text) => text.replaceAll("  ", "\u00a0 ")],
  ["the space before the period", (text) => text.replace(/ (?=\d+ cycles)/g, "\u00a0")],
  ["the space after the period", (text) => text.replaceAll(" cycles", "\u00a0cycles")],
] as const)("a sample keeps its period where %s is a no-break one", async ([, paste], { box }) => {
  const stacked = sample("app 812 70.000100:        300 cycles:");
  const flat = "app 812 70.000200:     250000 cycles:            401220 parse (/srv/app)\n";
  const profile = await read(box, paste(stacked + flat));
  expect(timesOf(profile)).toEqual({ lex: 300, parse: 250000 });
  expect(profile.warnings).toBeUndefined();
});

test.for([
  ["no name", "\t401220  (/srv/app)"],
  ["an address alone", "\t401220"],
  ["an address for a name", "\t401220 401220 (/srv/app)"],
  ["no address", "\t??? parse"],
  ["a legacy code page", "\t401220 gr\xf6sse (/srv/app)"],
])(
  "a frame with %s costs that frame, and makes no call of its neighbours",
  async ([, frame], { box }) => {
    const damaged = sample(undefined, STACK.replace(/\t401220.*/, frame));
    const profile = await read(box, Buffer.from(sample() + damaged + damaged, "latin1"));
    expect(timesOf(profile)).toEqual({ lex: 3 });
    expect(calls(profile)).toEqual({
      "parse>lex": 1,
      "main>parse": 1,
      "[unknown]>lex": 2,
      "main>[unknown]": 2,
    });
    expect(profile.warnings).toEqual([
      expect.stringMatching(/input: left out 2 lines .* at line 8, expected/),
    ]);
  },
);

test.for([
  [
    "a prompt and perf's complaints",
    `$ perf script\n${sample()}Warning:\nlost 2 chunks!\n\n${sample()}$ ls\n`,
  ],
  ["its first sample cut", `${STACK.slice(STACK.indexOf("\t401220"))}\n${sample().repeat(2)}`],
  ["its last sample cut", `${sample().repeat(2)}${sample().slice(0, 39)}`],
])("text with %s keeps its whole samples, with a warning", async ([, text], { box }) => {
  const profile = await read(box, text);
  expect(timesOf(profile)).toEqual({ lex: 2 });
  expect(calls(profile)).toEqual({ "parse>lex": 2, "main>parse": 2 });
  expect(profile.warnings).toEqual([
    expect.stringMatching(/left out \d lines? that could not be read/),
  ]);
});

test("a stack whose opening reads as a comment does not join the one before", async ({ box }) => {
  const profile = await read(box, sample() + sample("#1 812 70.000200: 1 cycles:"));
  expect(calls(profile)).toEqual({ "parse>lex": 2, "main>parse": 2 });
});

test("stacks without an opening or indentation are told from samples by their blank lines", async ({
  box,
}) => {
  const bare = STACK.replaceAll("\t", "");
  const record = "PERF_RECORD_EXIT(812:812):(1:1)\n";
  expect(timesOf(await read(box, `${bare}\n${record}\n${bare}\n${bare}`))).toEqual({ lex: 3 });
  expect(timesOf(await read(box, `${bare}${record}${bare}\n`))).toEqual({
    lex: 2,
    parse: 2,
    main: 2,
  });
});

test("a link and a command each show the warning once", ({ box }) => {
  compileSample(box);
  const stack = "\t10 h3 (/app)\n\t20 h2 (/app)\n\t30 h1 (/app)\n";
  box.write({ odd: `${sample(undefined, stack).repeat(3)}$ exit\n` });
  const warning = /warning: .*odd: left out 1 line that could not be read; at line 16/;
  expect(expectOrdered(box, "gcc lib.o main.o", { options: ["profile=odd"] })).toEqual([
    expect.stringMatching(warning),
  ]);
  for (const command of ["merge -o out odd hot.txt", "order control --profile odd --format lld"]) {
    expect(box.try(`tsreorder ${command}`).stderr.trim().split("\n")).toEqual([
      expect.stringMatching(warning),
    ]);
  }
});
