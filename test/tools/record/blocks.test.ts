// `record --blocks`: which blocks ran, and how often each branch was taken.

import { expect } from "vitest";
import { readProfile } from "../../../lib/profile/read";
import { type Sandbox, test } from "../../support/sandbox";
import { addressesIn } from "../../support/ways";
import { compile, sameWhenRecorded } from "./support";

/** Each way through `choose` has a label, by which a test finds its block. */
const CHOOSE = `
  __asm__(".globl choose; .type choose, @function; choose: .cfi_startproc;"
    "cmp $1, %edi; jb way0; je way1; cmp $2, %edi; je way2;"
    "way3: mov $3, %eax; ret; way2: mov $2, %eax; ret; way1: mov $1, %eax; ret; way0: xor %eax, %eax; ret;"
    ".cfi_endproc; .size choose, .-choose");
  int choose(int);`;

async function countsOfWays(box: Sandbox, binary = "app", name = "tsreorder.profile") {
  const { functions, blocks } = await readProfile(box.path(name), { blocks: true });
  const spans = blocks?.get(functions.findIndex((each) => each.name === "choose"))?.spans ?? [];
  const at = addressesIn(box, binary);
  return [0, 1, 2, 3].map(
    (way) => spans.find(({ start }) => start === at[`way${way}`] - at.choose)?.count,
  );
}

test("sees blocks that run once, in threads, children and libraries, and no others", async ({
  box,
}) => {
  compile(box, CHOOSE, "-shared -fPIC", "libchoose.so");
  compile(
    box,
    `int choose(int);
    void *thread(void *unused) { choose(1); return 0; }
    int main(void) {
      pthread_t other;
      choose(0);
      if (!fork()) _exit(choose(3));
      pthread_create(&other, 0, thread, 0);
      pthread_join(other, 0);
      int status;
      wait(&status);
      return printf("%d", status) < 0;
    }`,
    "-L. -lchoose -Wl,-rpath,.",
  );
  sameWhenRecorded(box, "./app", "--blocks --binary app --binary 'lib*.so'");
  const counts = await countsOfWays(box, "libchoose.so");
  expect(counts.map((count) => count !== undefined)).toEqual([true, true, false, true]);
});

test("weighs branches in proportion, from a run of some milliseconds", async ({ box }) => {
  compile(
    box,
    `${CHOOSE} int main(void) { int sum = 0;
      for (int i = 0; i < 10000000; i++) sum += choose(i % 10 < 6 ? 2 : i % 10 < 9);
      return printf("%d", sum) < 0; }`,
  );
  sameWhenRecorded(box, "./app", "--blocks");
  const [way0, way1, way2, way3] = (await countsOfWays(box)) as number[];
  expect(way3).toBeUndefined();
  expect(way1 / way0).toBeCloseTo(3, 0);
  expect(way2 / way1).toBeCloseTo(2, 0);
});

test("leaves alone the data that a function keeps among its blocks", ({ box }) => {
  compile(
    box,
    `__asm__(".globl f; .type f, @function; f: .cfi_startproc; jmp 2f;"
      "1: .byte 0x74, 0x00, 0x90, 0xc3; 2: mov 1b(%rip), %eax; ret; .cfi_endproc; .size f, .-f");
    int f(void);
    int main(void) { return printf("%x", f()) < 0; }`,
  );
  expect(sameWhenRecorded(box, "./app", "--blocks").stdout).toBe("c3900074");
});

test("merge takes both versions of the format, and keeps the blocks", async ({ box }) => {
  compile(box, `${CHOOSE} int main(int n, char **v) { choose(n); return 0; }`);
  box.run(`tsreorder record -o old ./app; tsreorder record --blocks -o a ./app; tsreorder record --blocks -o b ./app x
    tsreorder merge -o all old a b`);
  expect(["old", "a", "all"].map((name) => box.bytes(name).readUInt32LE(8))).toEqual([1, 2, 2]);
  const counts = await countsOfWays(box, "app", "all");
  expect(counts.map((count) => count !== undefined)).toEqual([false, true, true, false]);
});
