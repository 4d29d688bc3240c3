import { expect } from "vitest";
import { ALL, functions, HOT, HOT_PROFILE } from "../../support/programs";
import { test, withPlugin } from "../../support/sandbox";
import { addressesIn, throughFront } from "../../support/ways";

const HUGE = 2 << 20;
const OPTIONS = ["profile=hot.txt", "huge_pages=yes"];

/** Prints the size of h1's mapping, whether it asks for huge pages, and whether it has one. */
const MAIN = `#include <stdio.h>
  #include <string.h>
  int h1(int), h2(int), h3(int);
  int main(void) {
    int sum = h1(1) + h2(2) + h3(3);
    FILE *maps = fopen("/proc/self/smaps", "r");
    unsigned long start, end, size = 0, huge = 0;
    for (char line[999]; fgets(line, sizeof line, maps);) {
      if (sscanf(line, "%lx-%lx", &start, &end) == 2) size = (long)h1 - start < end - start ? end - start : 0;
      if (size) sscanf(line, "FilePmdMapped: %lu", &huge);
      if (size && !strncmp(line, "VmFlags", 7)) printf("%lu %d %d", size, !!strstr(line, " hg"), huge > 0);
    }
    return !sum;
  }`;

test.for([
  ["gold", throughFront("gold", ...OPTIONS), "-pie"],
  ["GNU ld", throughFront("bfd", ...OPTIONS), "-static"],
  ["GNU ld and the bare plugin", withPlugin(OPTIONS, "bfd"), "-pie"],
  ["lld", throughFront("lld", ...OPTIONS), "-no-pie"],
])("under %s, the program gets huge pages where doctor says so", ([, flags, output], { box }) => {
  box.needs("/proc/self/smaps");
  box.write({ "lib.c": functions(ALL), "main.c": MAIN, "hot.txt": HOT_PROFILE });
  box.run(`gcc -O1 -ffunction-sections lib.c main.c ${output} -Wl,--gc-sections ${flags} -o app`);
  expect(box.together("app", HOT)).toBe(true);
  expect(addressesIn(box, "app").__tsreorder_hot_start % HUGE).toBe(0);
  const isGranted =
    box.try(`"$(dirname "$PLUGIN")"/prebuilds/*/tsreorder-huge-pages .`).status === 0;
  // The page cache holds what the linker wrote in small pages, and one large write in large ones.
  const seen = box.run(
    "dd if=app of=installed bs=16M status=none; chmod +x installed; ./installed",
  );
  if (isGranted) expect(seen).toBe(`${HUGE} 1 1`);
  else if (box.exists("/sys/kernel/mm/transparent_hugepage")) expect(seen).toMatch(`${HUGE} 1`);
});
