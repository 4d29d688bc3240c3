// A rewritten archive is read back, and one that is not as it should be is not linked.

import { expect } from "vitest";
import { archiveEntries, isTable, thinMembers } from "../../lib/object/elf/archive";
import { bufferSource, fileSource } from "../../lib/object/elf/source";
import { canRewrite, writeArchive, writeThinArchive } from "../../lib/object/rewrite/archive";
import { readBack } from "../../lib/object/rewrite/read-back";
import { said } from "../support/programs";
import { type Sandbox, test } from "../support/sandbox";
import { compileHot } from "./hot";
import { expectOutcomes, splitting, summaryOf } from "./support";

const LONG = "a-member-with-a-long-name.o";
const FORMATS = {
  gnu: "ar rc",
  gnu64: "SYM64_THRESHOLD=0 llvm-ar-19 rc",
  bsd: "llvm-ar-19 --format=bsd rc",
  darwin: "llvm-ar-19 --format=darwin rc",
  darwin64: "SYM64_THRESHOLD=0 llvm-ar-19 --format=darwin rc",
  thin: "ar rcT",
};

/** Writes `copy.a`, in which the first member is longer. */
function rewrite(box: Sandbox, format: keyof typeof FORMATS) {
  box.write({ "f.s": ".globl f\nf:", "g.s": ".globl g\ng:" });
  box.run(`as f.s -o f.o; as g.s -o ${LONG}; ${FORMATS[format]} lib.a f.o ${LONG}`);
  const longer = Buffer.concat([box.bytes("f.o"), Buffer.alloc(7)]);
  box.write({ "longer.o": longer });
  const archive = fileSource(box.path("lib.a"));
  const [first] = [...archiveEntries(archive)].filter((entry) => !isTable(entry));
  const output = Buffer.alloc(2 * archive.size + 1000);
  let size = 0;
  const write = (bytes: Uint8Array, at: number) => {
    output.set(bytes, at);
    size = Math.max(size, at + bytes.length);
  };
  if (format === "thin") {
    const [changed, kept] = thinMembers(box.path("lib.a")).map((entry) => ({ ...entry, entry }));
    const path = box.path("longer.o");
    writeThinArchive(archive, write, [{ ...changed, path, size: longer.length }, kept]);
  } else {
    writeArchive(archive, write, ({ offset, size }) =>
      offset === first.offset ? longer : archive.read(offset, size),
    );
  }
  const check = (bytes: Buffer) => {
    box.write({ "copy.a": bytes });
    return readBack(box.path("lib.a"), box.path("copy.a"), new Map([[first.offset, longer]]));
  };
  return { bytes: output.subarray(0, size), check };
}

test.for(Object.keys(FORMATS))("a damaged %s archive is noticed", (format, { box }) => {
  box.needs("llvm-ar-19", "llvm-nm-19");
  const { bytes, check } = rewrite(box, format);
  expect(check(bytes)).toBeUndefined();
  expect(box.run("llvm-nm-19 --print-armap copy.a")).toMatch(
    new RegExp(`^f in \\S*(f|longer)\\.o\ng in \\S*${LONG}$`, "m"),
  );
  const entries = [...archiveEntries(bufferSource(bytes, "copy"))];
  const places = entries.flatMap((entry) => {
    const inHeader = [entry.header + 1, entry.header + 48, entry.header + 58];
    if (format === "thin" && !isTable(entry)) return inHeader;
    // An index is damaged in each of its bytes.
    const step = entry === entries[0] ? 1 : 97;
    const count = Math.ceil(entry.size / step);
    return [...inHeader, ...Array.from({ length: count }, (_, at) => entry.offset + at * step)];
  });
  const unnoticed = [0, ...places].filter((at) => {
    const damaged = Buffer.from(bytes);
    damaged[at] ^= 0x41;
    return check(damaged) === undefined;
  });
  expect(unnoticed).toEqual([]);
  expect(check(bytes.subarray(0, entries.at(-1).header))).toContain("1 members, and not 2");
  expect(check(Buffer.concat([bytes, Buffer.from("more")]))).toContain("to its end");
});

test("an archive that is cut short, or whose index leads nowhere, is not written again", ({
  box,
}) => {
  rewrite(box, "gnu");
  const bytes = box.bytes("lib.a");
  const astray = Buffer.from(bytes);
  astray[75] += 2;
  const verdicts = [bytes, bytes.subarray(0, -9), astray].map((each) =>
    canRewrite(bufferSource(each, "lib.a")),
  );
  expect(verdicts).toEqual([true, false, false]);
});

test("the user's archive is linked if ours is written wrongly, and strict=yes fails", ({ box }) => {
  compileHot(box);
  box.write({
    "spoil.js": `const fs = require("fs"), { writeSync } = fs;
      fs.writeSync = (fd, bytes, ...rest) => {
        const isHeader = bytes.length === 60 && String(bytes).startsWith("hot.o/");
        return writeSync(fd, isHeader ? Buffer.from(String(bytes).replace("hot", "not")) : bytes, ...rest);
      };`,
    node: `#!/bin/sh\nexec '${process.execPath}' -r ./spoil.js "$@"`,
  });
  box.run("chmod +x node; ar rc libhot.a hot.o");
  const link = (strict: string) =>
    box.try(`TSREORDER_NODE=./node gcc main.o libhot.a ${splitting("bfd", strict)} -o app`);
  const finding = "the rewritten archive was read back, and hot.o has another name";
  expect(said(link("strict=no"))).toEqual([expect.stringContaining(finding)]);
  expect(box.run("./app")).toBe("102\n");
  expectOutcomes(box, { hot: "unverified", main: "split" });
  expect(summaryOf(box).whole.reasons).toContainEqual(
    expect.objectContaining({ findings: [finding] }),
  );
  expect(link("strict=yes")).toMatchObject({ status: 1, stderr: expect.stringContaining(finding) });
});
