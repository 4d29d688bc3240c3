// Edited objects, as readelf and the linkers see them.

import { expect } from "vitest";
import { SHF_ALLOC, SHF_EXECINSTR, SHT_PROGBITS, STT_FUNC } from "../../lib/object/elf/constants";
import { Editor } from "../../lib/object/rewrite/editor";
import { ObjectFile } from "../../lib/object/rewrite/object";
import { writeObject } from "../../lib/object/rewrite/write";
import { writeOperand, writePointer } from "../../lib/object/x86/relocations";
import { type Sandbox, test } from "../support/sandbox";
import { LLD_FOLDER } from "../support/ways";

const LLD = `${LLD_FOLDER} -fuse-ld=lld`;
const LINKERS = ["-fuse-ld=bfd", "-fuse-ld=gold", LLD];
const JMP = 0xe9;

function open(box: Sandbox, name: string) {
  const object = new ObjectFile(box.bytes(name), name);
  const { symbols } = object;
  const names = Array.from({ length: symbols.count }, (_, at) => symbols.name(at));
  return { object, editor: new Editor(object), symbol: (each: string) => names.indexOf(each) };
}

/** Returns all that readelf says of it, which must have no complaint. */
function save(box: Sandbox, name: string, editor: Editor) {
  box.write({ [name]: writeObject(editor) });
  const { stdout, stderr } = box.try(`readelf -aW ${name}`);
  expect(stderr).toBe("");
  return stdout;
}

/** Moves a function's symbol to a new section that only jumps to `target`, and names that locally. */
function redirect(editor: Editor, symbol: number, target: number) {
  const companion = editor.object.symbols.section(symbol);
  const flags = SHF_ALLOC | SHF_EXECINSTR;
  const code = { name: ".text.moved", type: SHT_PROGBITS, flags, alignment: 16, companion };
  const section = editor.addSection(code);
  writeOperand(editor.tailOf(section).u8(JMP), { symbol: target, addend: 0 });
  editor.moves.set(symbol, { section, size: editor.sizeOf(section) });
  editor.addSymbol({ name: `moved_${symbol}`, type: STT_FUNC, section, offset: 0, size: 5 });
}

test("an object with no edits links to the same program", ({ box }) => {
  box.write({ "a.c": 'int puts(const char *); int main() { return puts("a") < 0; }' });
  box.run("gcc -g -c a.c; gcc a.o -o before");
  save(box, "a.o", open(box, "a.o").editor);
  box.run("gcc a.o -o after");
  expect(box.bytes("after").equals(box.bytes("before"))).toBe(true);
});

test("a symbol moves to a new section, and old relocations keep their symbols", ({ box }) => {
  box.write({
    "a.c": `int printf(const char *, ...);
      int one(void) { return 1; }
      int two(void) { return 2; }
      int main() { printf("%d %d", one(), two()); }`,
  });
  box.run("gcc -ffunction-sections -c a.c");
  const { editor, symbol } = open(box, "a.o");
  redirect(editor, symbol("one"), symbol("two"));
  const listing = save(box, "a.o", editor);
  const [, section] = / 5 FUNC +LOCAL +DEFAULT +(\d+) moved_/.exec(listing);
  expect(listing).toMatch(new RegExp(` 5 FUNC +GLOBAL +DEFAULT +${section} one`));
  expect(listing).toMatch(new RegExp(`${section}\\] .text.moved +PROGBITS .* AX +0 +0 16`));
  for (const linker of LINKERS) expect(box.run(`gcc ${linker} a.o; ./a.out`)).toBe("2 2");
});

test("a section grows, whether or not it had relocations", ({ box }) => {
  box.write({
    "a.c": `char text[] = "abc";
      char *with[] __attribute__((section("with_some"))) = {text};
      char *without[] __attribute__((section("with_none"))) = {0};`,
    "main.c": `int printf(const char *, ...); extern char *with[], *without[];
      int main() { printf("%s %s %s", with[0], with[1], without[1]); }`,
  });
  box.run("gcc -c a.c main.c");
  const { object, editor, symbol } = open(box, "a.o");
  const tailOf = (name: string) => editor.tailOf(object.symbols.section(symbol(name)));
  const data = editor.symbolOf(object.symbols.section(symbol("text")));
  expect(data).toBe(object.symbols.count);
  writePointer(tailOf("with"), { symbol: symbol("text"), addend: 1 });
  writePointer(tailOf("without"), { symbol: data, addend: 2 });
  save(box, "a.o", editor);
  for (const linker of LINKERS)
    expect(box.run(`gcc ${linker} a.o main.o; ./a.out`)).toBe("abc bc c");
});

test("a new section and its relocations go with their companion's group", ({ box }) => {
  const shared = "int two(); inline int one() { return 1; }";
  box.write({
    "a.cc": `${shared} int two() { return 2; } int other() { return one(); }`,
    "main.cc": `${shared} int main() { return one(); }`,
  });
  box.run("gcc -fno-exceptions -c a.cc main.cc");
  const { editor, symbol } = open(box, "a.o");
  redirect(editor, symbol("_Z3onev"), symbol("_Z3twov"));
  expect(save(box, "a.o", editor)).toMatch(
    /\[_Z3onev\] contains 3 sections:\n.*\n.* .text._Z3onev\n.* .text.moved\n.* .rela.text.moved\n/,
  );
  for (const linker of LINKERS) {
    expect(box.try(`gcc ${linker} a.o main.o; ./a.out`).status).toBe(2);
    expect(box.run(`gcc ${linker} main.o a.o; nm a.out`)).not.toContain("moved_");
  }
});

test("a compressed section that grows is stored plain, with its own alignment", ({ box }) => {
  box.write({ "a.s": ".section .debug_extra\n.balign 4\n.fill 400, 1, 0x61\n.text\nf: ret\n" });
  expect(box.run("as --compress-debug-sections=zlib a.s -o a.o; readelf -tW a.o")).toContain(
    "ZLIB",
  );
  const { editor } = open(box, "a.o");
  editor.tailOf(editor.debugSection(".debug_extra", SHT_PROGBITS)).copy(Buffer.from("end"));
  expect(save(box, "a.o", editor)).toMatch(/\.debug_extra +PROGBITS .* 000193 00 +0 +0 +4\n/);
  expect(box.run("ld -e 0 a.o; readelf -p .debug_extra a.out")).toContain(`${"a".repeat(400)}end`);
});

test.for([
  ["its own symbol", ""],
  ["its old section's symbol", "s/addrsig_sym (one|two)$/addrsig_sym .text.\\1/"],
])(
  "lld folds no moved function whose address is marked as compared, by %s",
  ([, edit], { box }) => {
    box.needs("clang-19");
    box.write({
      "a.c": `int target(void) { return 0; }
      int one(void) { return 1; }
      int two(void) { return 2; }
      int (*volatile both[])(void) = {one, two};
      int main() { return both[0] == both[1]; }`,
    });
    box.run(`clang-19 -ffunction-sections -S a.c; sed -Ei '${edit}' a.s; clang-19 -c a.s`);
    const { editor, symbol } = open(box, "a.o");
    for (const name of ["one", "two"]) redirect(editor, symbol(name), symbol("target"));
    save(box, "a.o", editor);
    const areFolded = (icf: string) => box.try(`gcc ${LLD} -Wl,--icf=${icf} a.o; ./a.out`);
    expect(areFolded("all")).toMatchObject({ status: 1, stderr: "" });
    expect(areFolded("safe")).toMatchObject({ status: 0, stderr: "" });
  },
);
