// Response files through the front, against the linker alone. The words name no files, so the linker
// lists each of them in its complaints.

import { expect } from "vitest";
import { expandResponseFiles } from "../../../lib/linker/command-line/response-files";
import { root, type Sandbox, test } from "../../support/sandbox";
import { NAMES, PROGRAMS, picker, run } from "./linkers";

const FRONT = `${root}/prebuilds/linux-x64/tsreorder-ld`;
const CASES = Number(process.env.RESPONSE_CASES ?? 12);
const PIECES = [..."abc  \n\t\v\r''\"\"\\\\\\$é\u00a0", '""', "\\\n", " @inner "];

function complaints(printed: string) {
  return printed.replace(/^\S*ld[.\w-]*: /gm, "");
}

function expectAlike(box: Sandbox, program: string, args: string[], note = "") {
  const plain = run(box, program, args);
  const front = run(box, FRONT, [program, ...args]);
  expect(complaints(front.printed), JSON.stringify(note)).toBe(complaints(plain.printed));
  return plain.printed;
}

test.for([...NAMES, "lld --rsp-quoting=windows"])(
  "the front reads random text as %s does",
  (command, { box }) => {
    const [name, ...options] = command.split(" ");
    box.needs(PROGRAMS[name]);
    const { pick, several } = picker(4);
    for (let count = 0; count < CASES; count++) {
      const text = `first ${several(20, () => pick(PIECES)).join("")}`;
      box.write({ args: text, inner: "'in\\ner' x" });
      expect(expectAlike(box, PROGRAMS[name], [...options, "@args"], text)).toContain("first");
    }
  },
);

test.for(NAMES)("the front reads byte-order marks and pipes as %s does", (name, { box }) => {
  box.needs(PROGRAMS[name]);
  const text = "\ufeffone 'twö €𝄞'\r\n";
  const little = Buffer.from(text, "utf16le");
  box.write({ utf8: text, little, big: Buffer.from(little).swap16() });
  for (const file of ["@utf8", "@little", "@big"]) {
    const printed = expectAlike(box, PROGRAMS[name], [file], file);
    if (name === "lld") expect(printed).toMatch(/open one:.*open twö €𝄞:/s);
  }
  const piped = (command: string) =>
    complaints(box.try(`echo one | ${command} -m elf_x86_64 @/dev/stdin`).stderr);
  expect(piped(`${FRONT} ${PROGRAMS[name]}`)).toBe(piped(PROGRAMS[name]));
});

test.for(NAMES)("a long command line reaches %s word for word", (name, { box }) => {
  box.needs(PROGRAMS[name]);
  const filler = Array.from({ length: 200 }, () => `-L${"x/".repeat(300)}`);
  const words = ["-rpath", "", "a b", "c\\d", "e\\\nf", "'g\"", "$h\\"];
  const quoting = name === "lld" ? ["--rsp-quoting=windows"] : [];
  expect(expectAlike(box, PROGRAMS[name], [...quoting, ...filler, ...words])).toContain("a b");
});

test("a plugin takes only ASCII blanks for the ends of words", ({ box }) => {
  box.write({ args: "a\u00a0b c\\\nd\0e" });
  expect(expandResponseFiles([`@${box.path("args")}`]).commandLine).toEqual(["a\u00a0b", "cd"]);
});
