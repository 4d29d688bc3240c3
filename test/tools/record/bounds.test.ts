// The bounds on a long run, checked on the recorder's own classes with simulated time.

import { join } from "node:path";
import { expect } from "vitest";
import { root, type Sandbox, test } from "../../support/sandbox";

function runWith(box: Sandbox, files: string[], source: string) {
  const folder = join(root, "native", "recorder");
  box.write({ "main.cc": `#include <cstdio>\n${source}` });
  const paths = files.map((file) => `'${join(folder, file)}'`).join(" ");
  return box
    .run(`g++ -O1 -std=c++17 -I'${folder}' main.cc ${paths} && ./a.out`)
    .trim()
    .split(" ")
    .map(Number);
}

test("however many windows there are, a bounded number is kept, evenly spread", ({ box }) => {
  const [members, limit, weight, ...quarters] = runWith(
    box,
    ["sampling/recording.cc"],
    `#include "sampling/recording.h"
     int main() {
       Recording recording(4);
       // Four quarters of 100 s each. The first has ten times as many windows as the others.
       for (FunctionId quarter = 0; quarter < 4; quarter++)
         for (int count = quarter ? 4000 : 40000, i = 0; i < count; i++)
           recording.addWindow({std::vector<FunctionId>(400, quarter), 100.0 / count});
       size_t members = 0, counts[4] = {};
       double weight = 0;
       for (auto &w : recording.windows)
         members += w.members.size(), weight += w.weight, counts[w.members[0]]++;
       printf("%zu %zu %f", members, MAX_MEMBERS, weight);
       for (size_t count : counts) printf(" %zu", count);
     }`,
  );
  expect(members).toBeLessThanOrEqual(limit);
  expect(members).toBeGreaterThan(limit / 2);
  expect(weight).toBeCloseTo(400);
  expect(Math.max(...quarters) / Math.min(...quarters)).toBeLessThan(2);
});

test("the budget adds at most a half to a minute, and a little to an hour", ({ box }) => {
  const [minute, hour] = runWith(
    box,
    [],
    `#include "sampling/budget.h"
     int main() {
       for (Seconds length : {60, 3600}) {
         // A recorder that spends all it may, on windows of 10 ms.
         WindowBudget budget;
         Seconds spent = UPKEEP_ALLOWANCE + UPKEEP_OVERDRAFT + length * UPKEEP_RATE;
         while (budget.runTime() < length) {
           budget.spend(0.01), spent += 0.01;
           budget.earn(budget.timeToRepay());
         }
         printf("%f ", spent / length);
       }
     }`,
  );
  expect(minute).toBeLessThanOrEqual(0.5);
  expect(hour).toBeLessThanOrEqual(0.12);
});
