// The threads that split.

import { expect } from "vitest";
import { doInThreads, doJobs } from "../../../lib/link/front/splitting/pool";
import { BRANCHY, wantAll } from "../../split/support";
import { type Sandbox, test } from "../../support/sandbox";

function jobsIn(box: Sandbox, folder: string) {
  box.write({ "work.c": BRANCHY });
  box.run("gcc -O2 -ffunction-sections -c work.c");
  const bytes = box.bytes("work.o");
  return [1, 2, 3, 4, 5].map((seed) => ({
    path: box.path("work.o"),
    kind: "object",
    folder: box.path(`${folder}/${seed}`),
    layout: "ext-tsp" as const,
    wanted: new Map([[0, wantAll(bytes, seed)]]),
  }));
}

test("threads write what the main thread writes, and give each job its own result", async ({
  box,
}) => {
  const [alone, shared] = [jobsIn(box, "alone"), jobsIn(box, "shared")];
  const [expected, results] = [await doJobs(alone, 1), await doInThreads(shared, 3)];
  expect(shared.map((job) => results.get(job)?.objects)).toEqual(
    expected.map(({ objects }) => objects),
  );
  expect(new Set(expected.map(({ objects }) => objects.get(0)?.copyBytes)).size).toBeGreaterThan(2);
  box.run("diff -r alone shared");
});

test("a job that fails in a thread is done again, and its error is the user's to see", async ({
  box,
}) => {
  const jobs = jobsIn(box, "out");
  box.write({ "out/3": "a file, where a folder should be" });
  const done = await doInThreads(jobs, 2);
  expect(jobs.map((job) => done.has(job))).toEqual([true, true, false, true, true]);
  await expect(doJobs(jobs, 2)).rejects.toMatchObject({
    code: "IO",
    message: /cannot write .*out\/3/,
  });
});
