import { gunzipSync, gzipSync } from "node:zlib";
import { expect, vi } from "vitest";
import { readProfile } from "../../lib/profile/read";
import { test } from "../support/sandbox";
import { calls, field, read } from "./samples";
import { profileWith } from "./sources";

const NAME_THE_BINARY = /pass binary=PATH to the plugin, or --binary PATH to a command/;

/** The mean offset of the calls from `middle` to `inner`, according to objdump. */
function siteOffset(box) {
  const code = box.run("objdump -d app --disassemble=middle");
  const start = Number.parseInt(/^(\w+) <middle>:/m.exec(code)[1], 16);
  const sites = [...code.matchAll(/^ *(\w+):.*call.*<inner>/gm)];
  return Math.floor(sites.reduce((sum, [, at]) => sum + Number.parseInt(at, 16) - start, 0) / 2);
}

test.for(["callgrind", "BOLT, instrumented", "gmon.out"])(
  "%s gives exact counts and call sites",
  async (source, { box }) => {
    const profile = await readProfile(profileWith(box, source));
    expect(calls(profile)).toMatchObject({
      "main>outer": 50,
      "outer>middle": 50,
      "middle>inner": 100,
    });
    expect(field(profile, "entries")).toMatchObject({ outer: 50, inner: 100 });
    expect(calls(profile, "offset")["middle>inner"]).toBe(siteOffset(box));
  },
);

test("callgrind's times add up to its own total, and belong to their binaries", async ({ box }) => {
  const profile = await readProfile(profileWith(box, "callgrind"));
  const total = Number(/^totals: (\d+)/m.exec(box.read("profile"))[1]);
  expect(profile.functions.reduce((sum, { time }) => sum + time, 0)).toBe(total);
  expect(field(profile, "file").inner).toBe(box.path("app.c"));
  expect(field(profile, "binary")).toMatchObject({
    inner: box.path("app"),
    exit: expect.stringContaining("libc"),
  });
});

test("perf's choices of fields, and perf.data itself, give the same calls", async ({ box }) => {
  const profile = await readProfile(profileWith(box, "perf.data"));
  const own = (each) => ["outer>middle", "middle>inner"].map((pair) => calls(each)[pair]);
  expect(Math.min(...own(profile))).toBeGreaterThan(5);
  expect(field(profile, "binary").inner).toBe(box.path("app"));
  expect(profile.windows.weights.length).toBeGreaterThan(0);
  for (const flags of [
    "--header --ns --show-mmap-events --show-task-events",
    ..."ip,sym comm,ip,sym tid,time,ip,sym,dso period,event,ip,sym,symoff +misc,+srcline +insn +insnlen"
      .split(" ")
      .map((fields) => `-F ${fields}`),
  ]) {
    const printed = await read(box, box.run(`perf script -i profile ${flags}`));
    expect(own(printed), flags).toEqual(own(profile));
    const flat = await read(box, box.run(`perf script -i profile -G ${flags}`));
    expect(field(flat, "time").inner, flags).toBeGreaterThan(0);
  }
  expect(own(await read(box, gzipSync(box.bytes("profile"))))).toEqual(own(profile));
});

test("perf.data that is cut short, or without perf, is an error", async ({
  box,
  onTestFinished,
}) => {
  const path = profileWith(box, "perf.data");
  await expect(read(box, box.bytes("profile").subarray(0, 3000))).rejects.toThrow(
    /perf cannot read it/,
  );
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("PATH", box.dir);
  await expect(readProfile(path)).rejects.toThrow(/needs perf.*install it/);
});

test("gmon.out takes the program beside it that fits, and no other", async ({ box }) => {
  const path = profileWith(box, "gmon.out");
  box.run("gcc -O1 -pg app.c -o another; cp app copy; strip app -o stripped");
  expect(field(await readProfile(path), "binary").inner).toBe(box.path("app"));
  box.run("mkdir away; mv app away; rm copy");
  await expect(readProfile(path)).rejects.toThrow(NAME_THE_BINARY);
  await expect(readProfile(path, { binary: box.path("another") })).rejects.toThrow(/does not fit/);
  await expect(readProfile(path, { binary: box.path("stripped") })).rejects.toThrow(/is stripped/);
  const profile = await readProfile(path, { binary: box.path("away/app") });
  expect(field(profile, "file").inner).toBe("app.c");
  expect(field(profile, "time").inner).toBeGreaterThan(0);
});

test("gperftools does not trust a binary that is newer than the profile", async ({ box }) => {
  const path = profileWith(box, "gperftools");
  box.run("touch -d '1 hour ago' profile");
  await expect(readProfile(path)).rejects.toThrow(NAME_THE_BINARY);
  const profile = await readProfile(path, { binary: box.path("app") });
  expect(calls(profile)["middle>inner"]).toBeGreaterThan(0);
});

test.for(["gmon.out", "gperftools", "pprof"])(
  "%s that is cut short is an error",
  async (source, { box }) => {
    profileWith(box, source);
    const bytes = source === "pprof" ? gunzipSync(box.bytes("profile")) : box.bytes("profile");
    await expect(read(box, bytes.subarray(0, -1), { binary: box.path("app") })).rejects.toThrow(
      /cut short/,
    );
  },
);
