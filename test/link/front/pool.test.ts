// Jobs give the same results in any thread, and none is lost.

import { expect, vi } from "vitest";
import { doJob } from "../../../lib/link/front/splitting/job";
import { Pool } from "../../../lib/link/front/splitting/pool";
import { writeStandIn } from "../../../lib/link/front/splitting/stand-in";
import { archiveEntries, isTable } from "../../../lib/object/elf/archive";
import { fileSource } from "../../../lib/object/elf/source";
import { BRANCHY, wantAll } from "../../split/support";
import { type Sandbox, test } from "../../support/sandbox";

vi.mock("../../../lib/link/front/splitting/job", { spy: true });

/** Alternately from a file of its own, and from an archive. */
function jobsIn(box: Sandbox) {
  box.write({ "work.c": BRANCHY });
  box.run("gcc -O2 -ffunction-sections -c work.c; ar rc lib.a work.o");
  const bytes = box.bytes("work.o");
  const member = [...archiveEntries(fileSource(box.path("lib.a")))].find((each) => !isTable(each));
  return [1, 2, 3, 4, 5, 6, 7, 8].map((seed) => ({
    name: "work.o",
    path: box.path(seed % 2 ? "work.o" : "lib.a"),
    offset: seed % 2 ? 0 : (member?.offset as number),
    size: bytes.length,
    functions: wantAll(bytes, seed),
    layout: "ext-tsp" as const,
  }));
}

async function resultsOf(jobs, threads: number) {
  const [pool, results] = [new Pool(threads), new Map()];
  try {
    await pool.run(jobs, (job, result) => {
      expect(results.has(job)).toBe(false);
      results.set(job, result);
    });
  } finally {
    pool.close();
  }
  return jobs.map((job) => results.get(job));
}

/** A worker gets a copy of its job, which lacks what the job only inherits. */
function failingInWorker({ path, ...rest }) {
  return Object.assign(Object.create({ path }), rest);
}

test("workers and the main thread give each job the same result", async ({ box }) => {
  const jobs = jobsIn(box);
  const expected = jobs.map(doJob);
  expect(new Set(expected.map(({ copyBytes }) => copyBytes)).size).toBeGreaterThan(2);
  vi.mocked(doJob).mockClear();
  expect(await resultsOf(jobs, 3)).toEqual(expected);
  const inMainThread = vi.mocked(doJob).mock.calls.length;
  expect(inMainThread).toBeGreaterThan(0);
  expect(inMainThread).toBeLessThan(jobs.length - 1);
});

test("the jobs of a worker that fails are done in the main thread", async ({ box }) => {
  const jobs = jobsIn(box);
  expect(await resultsOf(jobs.map(failingInWorker), 3)).toEqual(jobs.map(doJob));
});

test("a job that fails in every thread fails with an error for the user", async ({ box }) => {
  const jobs = jobsIn(box);
  jobs[1].path = box.path("gone.a");
  await expect(resultsOf(jobs, 2)).rejects.toMatchObject({
    code: "IO",
    message: expect.stringMatching(/^cannot read work\.o/),
  });
});

test.for(["object", "archive"] as const)(
  "a stand-in for an %s that cannot be written is the user's to see",
  (kind, { box }) => {
    const { path, offset } = jobsIn(box)[kind === "object" ? 0 : 1];
    box.write({ out: "a file, where a folder should be" });
    const rewritten = new Map([[offset, box.bytes("work.o")]]);
    expect(() => writeStandIn({ path, kind }, box.path("out"), rewritten)).toThrow(
      /cannot write .*out.*set TMPDIR/,
    );
  },
);
