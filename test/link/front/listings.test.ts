// What a linker prints and writes about its inputs, held against the plain link's.

import { describe, expect } from "vitest";
import { BRANCHY, LINKERS, RUNS_BRANCHY, splitIn, splitting } from "../../split/support";
import { compileSample, functions } from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";
import { LLD_FOLDER, throughFront } from "../../support/ways";

/** Each character that make, a shell, JSON or a linker treats in its own way. */
const ODD = String.raw`$'a b#c$d\\e:f%g"h\ni\xe9'`;
/** Nothing that is gone after the link. */
const GONE = /tsreorder-\w{6}\/|\/proc\/\d+\/fd|end-(of-inputs|marker)/;

/** `work.o` is split. `spare.o` is linked and never runs. */
function prepare(box: Sandbox) {
  box.write({
    "work.c": BRANCHY,
    "main.c": `${RUNS_BRANCHY} int spare(int), (*unused)(int) = spare;`,
    "spare.c": functions(["spare", "dropped"]),
  });
  box.run(`gcc -O2 -ffunction-sections -c work.c main.c spare.c; gcc main.o work.o spare.o -o plain
    tsreorder record --blocks -o app.profile -- ./plain`);
}

/** Runs the script with `link` as a plain link and as ours, and gives the file `seen` after each. */
function both(box: Sandbox, linker: string, flags: string, script: string) {
  return [`-fuse-ld=${linker} ${LLD_FOLDER}`, flags].map((each) => {
    box.run(`odd=${ODD}; tmp=$PWD/tmp$(printf %s "$odd" | tr -d '\\n\\\\'); mkdir -p "$tmp" "$odd"; rm -f seen
      link() { TMPDIR=$tmp gcc -fno-use-linker-plugin -o app "$@" ${each}; }\n${script}`);
    return box.bytes("seen").toString("latin1");
  });
}

/** Our own files may be named in a table, as `<tsreorder>/NAME`. */
function filesIn(listing: string) {
  expect(listing).not.toMatch(GONE);
  const names =
    listing.match(/[^\s(]*(\([^\s()]*)?(main|work|spare)\.o\b\)?|[^\s(]*libw\.a/g) ?? [];
  expect(names).not.toEqual([]);
  // GNU ld's map also has the patterns of our script.
  return [...new Set(names)].filter((name) => !name.startsWith("[")).sort();
}

describe.each(LINKERS)("under %s", (linker) => {
  test("a split link's dependency file and trace are the plain link's, with any characters", ({
    box,
  }) => {
    prepare(box);
    const [plain, ours] = both(
      box,
      linker,
      splitting(linker),
      `cp main.o "$odd"; ar rc "$odd/libw.a" work.o spare.o
      link "./$odd//main.o" -L"$odd" -lw -Wl,-t,-y,work,--dependency-file=deps >seen 2>&1; cat deps >>seen`,
    );
    expect(splitIn(box)).toContain("work");
    expect(plain).toContain("i\xe9/libw.a:\n");
    // gold lists a library that it searched for after the other files.
    expect(ours.split("\n").sort()).toEqual(plain.split("\n").sort());
  });

  test("a thin archive's members keep their names, in listings that go to pipes", ({ box }) => {
    prepare(box);
    // GNU ld writes no map to a pipe.
    const map = linker === "bfd" ? "-M" : "-Map=/dev/stdout";
    const [plain, ours] = both(
      box,
      linker,
      splitting(linker),
      `tmp=$PWD/$odd; mkdir -p sub; cp work.o spare.o sub; ar rcT sub/libw.a sub/work.o sub/spare.o
      { link main.o ./sub/libw.a -Wl,${map},--cref,--dependency-file=/dev/fd/3 | cat >map; } 3>&1 | cat >deps
      cat deps <(echo ===) map >seen`,
    ).map((seen) => seen.split("==="));
    expect(splitIn(box)).toContain("work");
    expect(plain[0]).toContain("sub/libw.a:");
    expect(ours[0]).toBe(plain[0]);
    expect(filesIn(ours[1])).toEqual(filesIn(plain[1]));
  });

  test("a link that only orders lists none of our files as an input", ({ box }) => {
    compileSample(box);
    const [plain, ours] = both(
      box,
      linker,
      throughFront(linker, "profile=hot.txt", "huge_pages=yes"),
      "link lib.o main.o -Wl,-t,-Map=map,--dependency-file=/dev/stdout >seen",
    );
    expect(plain).toContain("\nlib.o:\n");
    // In a plain link, the two write over each other's start.
    expect(ours).toContain(plain.slice(plain.indexOf("\nlib.o:\n"), plain.indexOf("\nmain.o:\n")));
    expect(ours).not.toMatch(/tsreorder>|\/proc\/|tsreorder-\w{6}\/|\.ld\b/);
    expect(box.read("map")).toContain("<tsreorder>/");
    expect(box.read("map")).not.toMatch(GONE);
  });
});

test.for([
  ["bfd", "-Map=%.list", "app.list"],
  ["bfd", "-Map=maps/%", "maps/app.map"],
  ["bfd", "-Map=maps", "maps/app.map"],
  ["gold", "--print-symbol-counts=counts,--gc-sections,--print-gc-sections", "counts"],
  ["lld", "--why-extract=why,--print-archive-stats=stats", "why stats"],
  ["lld", "--time-trace,--time-trace-granularity=0", "app.time-trace"],
  ["lld", "--dependency-file=-,--why-extract=-", ""],
])("%s names the user's files for %s", ([linker, flags, files], { box }) => {
  prepare(box);
  const [plain, ours] = both(
    box,
    linker,
    splitting(linker),
    `mkdir -p maps; ar rc "$odd/libw.a" work.o spare.o
    link main.o "$odd/libw.a" -Wl,${flags} >printed 2>&1; cat printed ${files} | sed 's/"detail":/\\n/g' >seen`,
  );
  expect(splitIn(box)).toContain("work");
  expect(filesIn(ours)).toEqual(filesIn(plain));
});

test("a link that fails names the user's object, and --reproduce says what it holds", ({ box }) => {
  prepare(box);
  const link = box.try(`gcc main.o work.o work.o ${splitting("lld")} -Wl,--reproduce=r.tar`);
  expect(link.stderr).toMatch(/--reproduce holds the split objects/);
  expect(link.stderr).toMatch(/>>> +work\.o:/);
  expect(link.stderr).not.toMatch(GONE);
});

test.for(["gold", "bfd"])("the bare plugin mends the whole of %s's map", (linker, { box }) => {
  compileSample(box);
  const flags = withPlugin(["profile=hot.txt", "huge_pages=yes"], linker);
  box.run(`gcc lib.o main.o -o app ${flags} -Wl,-Map=map,--cref`);
  expect(box.read("map")).toContain("<tsreorder>/");
  expect(box.read("map")).not.toMatch(/\/proc\/|\0/);
  expect(box.read("map")).toMatch(/\nmain +main\.o\n.*\nprintf/s);
});
