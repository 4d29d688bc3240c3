// Segments, notes and dynamic flags, held against those of a plain link by GNU ld.

import { expect } from "vitest";
import { ALL, compileSample, functions, HOT, HOT_PROFILE, said } from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";
import { LLD_FOLDER, throughFront } from "../../support/ways";

function hardeningOf(box: Sandbox, binary: string) {
  const text = box.run(`readelf -ldW ${binary}`);
  const segments = [...text.matchAll(/^ {2}(\w+) +(?:0x\w+ +){5}([RWE ]{3}) /gm)];
  const sections = [...text.matchAll(/^ {3}\d\d {5}(.*)$/gm)].map(([, names]) => names.split(" "));
  const executable = segments.flatMap(([, type, flags], at) =>
    type === "LOAD" && flags.includes("E") ? sections[at] : [],
  );
  return {
    dataInCode: executable.filter((name) => !/^$|^\.(init|fini|i?plt|text)|^__libc/.test(name)),
    writableCode: segments.filter(([, , flags]) => flags === "RWE").map(([, type]) => type),
    stack: segments.find(([, type]) => type === "GNU_STACK")?.[2],
    hasRelro: segments.some(([, type]) => type === "GNU_RELRO"),
    bindsNow: /BIND_NOW|Flags: NOW/.test(text),
  };
}

test.for([
  ["gold", "-pie", "verbose=no"],
  ["gold", "-no-pie", "split_segment=yes"],
  ["gold", "-static", "hot_segment=yes"],
  ["gold", "-shared", "huge_pages=yes"],
  ["bfd", "-pie", "huge_pages=yes"],
  ["bfd", "-static", "hot_segment=yes"],
  ["lld", "-shared", "huge_pages=yes"],
])("%s %s with %s has GNU ld's permissions", ([linker, kind, option], { box }) => {
  compileSample(box);
  const link = `gcc lib.o ${kind === "-shared" ? "" : "main.o"} ${kind} -Wl,-z,now`;
  box.run(
    `${link} -fuse-ld=bfd -o plain; ${link} ${throughFront(linker, "profile=hot.txt", option)} -o app`,
  );
  expect(hardeningOf(box, "plain").dataInCode).toEqual([]);
  expect(hardeningOf(box, "app")).toEqual(hardeningOf(box, "plain"));
  expect(box.together("app", HOT)).toBe(true);
  if (kind !== "-shared") expect(box.run("./app")).toBe(box.run("./plain"));
});

test.for(["-pie", "-no-pie -s", "-static -Wl,-t", "-flto"])(
  "a program that looks for its own start finds it, with %s",
  (flags, { box }) => {
    box.write({
      "main.c": `extern char __executable_start[], etext[];
        int main(void) { return __executable_start[1] != 'E' || (char *)main < __executable_start || (char *)main > etext; }`,
      "hot.txt": "_start main 9",
    });
    const link = box.try(
      `gcc -O1 main.c ${flags} ${throughFront("gold", "profile=hot.txt")} -o app && ./app`,
    );
    expect(link.status).toBe(0);
    expect(link.stderr.match(/.*__executable_start.*/g)).toEqual([
      expect.stringContaining("gold leaves read-only data executable"),
    ]);
  },
);

test("the default flags protect the outputs that they leave out too, unless told not to", ({
  box,
}) => {
  compileSample(box);
  box.run(`flags=$(tsreorder ldflags --only app --profile hot.txt); gcc lib.o main.o $flags -o other
    gcc lib.o main.o $flags -Wl,--no-rosegment -o app`);
  expect(hardeningOf(box, "other").dataInCode).toEqual([]);
  expect(hardeningOf(box, "app").dataInCode).toContain(".rodata");
});

test.for(["-Ttext", "-Ttext-segment"])(
  "a program with %s runs, and its executable data is told",
  (flag, { box }) => {
    compileSample(box);
    const link = box.try(
      `gcc -no-pie lib.o main.o -Wl,${flag}=0x800000 ${throughFront("gold", "profile=hot.txt")} -o app`,
    );
    expect(said(link)).toEqual([
      expect.stringContaining(`because of ${flag}, gold leaves read-only data executable`),
    ]);
    expect(box.run("./app")).toMatch(/^\d+\n$/);
  },
);

test.for(["separate-code", "noseparate-code", "ibt"])(
  "gold's refusal of -z %s is explained",
  (word, { box }) => {
    compileSample(box);
    const link = box.try(
      `gcc lib.o main.o -Wl,-z,${word} ${throughFront("gold", "profile=hot.txt")}`,
    );
    expect(link.stderr).toMatch(/use `tsreorder ldflags --linker bfd`/);
  },
);

test.for(["gold", "bfd", "lld"])(
  "under %s, CET is kept, or its loss is told",
  (linker, { box }) => {
    box.write({ "lib.c": functions(ALL), "hot.txt": HOT_PROFILE });
    const link = (protection: string) =>
      said(
        box.try(`gcc -O1 -fPIC -ffunction-sections -fcf-protection=${protection} -shared -nostdlib lib.c \
        ${throughFront(linker, "profile=hot.txt", "huge_pages=yes")} -o app`),
      );
    expect(link("none")).toEqual([]);
    expect(link("full")).toEqual(
      linker === "gold" ? [expect.stringMatching(/built for CET, which gold cannot turn on/)] : [],
    );
    expect(box.run("readelf -n app")).toContain("x86 feature: IBT, SHSTK");
    expect(box.run("readelf -l app").includes("GNU_PROPERTY")).toBe(linker !== "gold");
  },
);

test.for([
  ["gold", throughFront("gold", "profile=hot.txt")],
  ["bfd", throughFront("bfd", "profile=hot.txt", "huge_pages=yes")],
  ["bfd", withPlugin(["profile=hot.txt"], "bfd")],
])(
  "under %s, objects without a stack note get no executable stack from ours",
  ([linker, flags], { box }) => {
    compileSample(box);
    const link = "gcc -nostdlib -static -Wl,-e,h1 lib.o";
    box.run(
      `objcopy -R .note.GNU-stack lib.o; ${link} -fuse-ld=${linker} ${LLD_FOLDER} -o plain; ${link} ${flags} -o app`,
    );
    expect(box.together("app", HOT)).toBe(true);
    expect([hardeningOf(box, "plain").stack, hardeningOf(box, "app").stack]).toEqual([
      undefined,
      undefined,
    ]);
  },
);
