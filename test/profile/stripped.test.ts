// Profiles of addresses in a stripped binary, whose names come from its twin.

import { expect, vi } from "vitest";
import { readProfile } from "../../lib/profile/read";
import { type Sandbox, test } from "../support/sandbox";
import { calls, field } from "./samples";
import { BUSY, COMPILE, PROGRAM } from "./sources";

/** Leaves `app` stripped, and in `kept` its twin, its debug file and another build. */
function ship(box: Sandbox, flags: string) {
  box.write({ "app.c": PROGRAM });
  box.env.HOME = box.dir;
  box.run(`${COMPILE}; mkdir kept; gcc app.o ${flags} -o kept/full; gcc -O1 app.c ${flags} -o kept/other
    objcopy --only-keep-debug kept/full kept/symbols; strip kept/full -o app`);
}

const RECORD = "perf record -q -N -e cpu-clock:u -g ./app 100000";

async function expectNamed(box: Sandbox, path: string, binary?: string) {
  const profile = await readProfile(box.path(path), { binary: binary && box.path(binary) });
  const times = field(profile, "time");
  expect(
    BUSY.filter((name) => times[name] > 0),
    `${path} with ${binary}`,
  ).toEqual(BUSY);
  expect(Object.keys(times).filter((name) => name.startsWith("idle"))).toEqual([]);
  return profile;
}

test.for(["-pie -Wl,--build-id", "-no-pie -Wl,--build-id", "-pie -Wl,--build-id=none"])(
  "perf takes names from the twin of a program linked with %s, and from no other build",
  async (flags, { box }) => {
    box.needs("perf");
    ship(box, flags);
    box.run(`${RECORD}; perf script > stacks; perf script -G --show-mmap-events > flat`);
    for (const path of ["perf.data", "stacks", "flat"]) {
      const profile = await expectNamed(box, path, "kept/full");
      expect(profile.warnings).toBeUndefined();
      expect(calls(profile)["middle>inner"] > 0).toBe(path !== "flat");
      if (!flags.endsWith("none")) await expectNamed(box, path, "kept/symbols");
      await expect(expectNamed(box, path, "kept/other")).rejects.toThrow(
        /other is not from the same link as .*app/,
      );
      expect((await readProfile(box.path(path))).warnings).toEqual([
        expect.stringMatching(/stripped.*--binary PATH/),
      ]);
    }
  },
);

test("perf's text is named through a debug link or a build ID", async ({ box, onTestFinished }) => {
  box.needs("perf");
  ship(box, "-Wl,--build-id");
  box.run(`${RECORD}; perf script > stacks; cp -p app bare; objcopy -p --add-gnu-debuglink=kept/symbols app
    cp kept/symbols .`);
  expect((await expectNamed(box, "stacks")).symbolFiles).toContain(box.path("symbols"));
  box.run("objcopy --only-keep-debug kept/other symbols");
  await expect(expectNamed(box, "stacks")).rejects.toThrow(/symbols is not from the same link/);

  const [, first, rest] = /Build ID: (..)(\w+)/.exec(box.run("readelf -n app")) ?? [];
  box.run(`mv bare app; install -D kept/symbols debug/.build-id/${first}/${rest}.debug`);
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("TSREORDER_DEBUG_PATH", box.path("debug"));
  await expectNamed(box, "stacks");
  box.run("rm app");
  await expectNamed(box, "perf.data");
});

test.for(["bfd", "lld -B/usr/lib/llvm-19/bin"])(
  "a debug file alone names a profile from another machine (%s)",
  async (linker, { box }) => {
    box.needs("perf", "ld.lld-19");
    ship(box, `-fuse-ld=${linker} -Wl,--build-id`);
    box.run(`${RECORD}; perf script > stacks; rm app`);
    expect((await expectNamed(box, "perf.data", "kept/symbols")).warnings).toBeUndefined();
    await expect(expectNamed(box, "perf.data", "kept/other")).rejects.toThrow(
      /not from the same link/,
    );
    const { warnings } = await expectNamed(box, "stacks", "kept/symbols");
    expect(warnings).toEqual([
      expect.stringMatching(/cannot check that .*symbols is the build that ran/),
    ]);
  },
);

test("perf's text says what it lacks to place the samples of a relocated program", async ({
  box,
}) => {
  box.needs("perf");
  ship(box, "-pie");
  box.run(`${RECORD}; perf script -G > flat`);
  const { warnings } = await readProfile(box.path("flat"), { binary: box.path("kept/full") });
  expect(warnings).toEqual([expect.stringContaining("--show-mmap-events")]);
});

test.for([
  ["gmon.out", "-pg", "./app 1000000", /does not fit/],
  [
    "cpu.prof",
    "-Wl,--no-as-needed -lprofiler",
    "CPUPROFILE=cpu.prof CPUPROFILE_FREQUENCY=1000 ./app 1000000",
    /not from the same link/,
  ],
] as const)(
  "%s takes names from a twin or a debug file",
  async ([path, flags, run, refusal], { box }) => {
    if (path === "cpu.prof") box.needs("/usr/include/gperftools/profiler.h");
    ship(box, `${flags} -Wl,--build-id`);
    box.run(run);
    await expectNamed(box, path, "kept/full");
    await expectNamed(box, path, "kept/symbols");
    await expect(expectNamed(box, path, "kept/other")).rejects.toThrow(refusal);
    await expect(expectNamed(box, path)).rejects.toThrow(/--binary PATH/);
    box.run("cp kept/symbols .; objcopy -p --add-gnu-debuglink=symbols app");
    await expectNamed(box, path);
  },
);
