// Which symbols the program takes the address of. This reads again the objects that name them.

import {
  EM_386,
  EM_AARCH64,
  EM_X86_64,
  SHF_ALLOC,
  SHF_EXECINSTR,
  STB_LOCAL,
  STT_SECTION,
} from "../../../object/elf/constants";
import { ElfFile } from "../../../object/elf/file";
import { forEachRelocation, relocationSections } from "../../../object/elf/relocations";
import type { SymbolTable } from "../../../object/elf/symbols";
import { mayBeCallOrJump } from "../../../object/x86/opcodes";
import { type CodeObject, type Mark, MEMBER_PREFIX } from "../code";
import type { Program } from "../program";

const AARCH64_CALL_AND_JUMP = [282, 283];

/** Calls `visit` with each symbol that loaded code or data uses for more than a call. */
function forEachAddressUse(elf: ElfFile, visit: (symbol: number) => void): void {
  const isX86 = elf.machine === EM_X86_64 || elf.machine === EM_386;
  for (const [section, relocations] of relocationSections(elf).entries()) {
    const flags = relocations && elf.sectionFlags(section);
    if (!(flags & SHF_ALLOC) || elf.sectionName(section) === ".eh_frame") continue;
    const code = isX86 && flags & SHF_EXECINSTR ? elf.sectionContents(section) : undefined;
    forEachRelocation(elf, relocations, (symbol, type, offset) => {
      const isCall = code
        ? mayBeCallOrJump(code, offset - 1)
        : elf.machine === EM_AARCH64 && AARCH64_CALL_AND_JUMP.includes(type);
      if (!isCall) visit(symbol);
    });
  }
}

/** To read all the others would add 5% to a large link. */
function objectsNaming(
  program: Program,
  wanted: readonly (Mark | string)[],
): readonly CodeObject[] {
  const names = wanted.map((each) => (typeof each === "string" ? each : each.name));
  if (names.some((name) => name.startsWith(MEMBER_PREFIX))) return program.objects;
  const ids = new Set(names.map((name) => program.names.ofText(name)));
  const defined = [...wanted, ...names.flatMap((name) => program.definitionsOf(name))];
  const homes = new Set(
    defined.flatMap((each) => (typeof each === "string" ? [] : each.section.object)),
  );
  return program.objects.filter(
    (each) => homes.has(each) || (each.imports?.some((id) => ids.has(id)) ?? true),
  );
}

/** Those of the global names and local marks whose address is used. */
export function addressTaken<T extends Mark | string>(
  program: Program,
  wanted: readonly T[],
): Set<T> {
  const taken = new Set<T>();
  const globals = new Map<number, T>();
  const locals = wanted.filter(
    (each): each is T & Mark => typeof each !== "string" && each.isLocal,
  );
  for (const each of wanted) {
    if (typeof each === "string") globals.set(program.names.ofText(each), each);
    else if (!each.isLocal) globals.set(program.names.ofText(each.name), each);
  }
  for (const object of objectsNaming(program, wanted)) {
    const own = locals.filter(({ section }) => section.object === object);
    if (!object.source || globals.size + own.length === 0) continue;
    const elf = new ElfFile(object.source);
    const symbols = elf.symbols();
    const meanings = symbols ? meaningsIn(symbols, program, globals, own) : new Map<number, T[]>();
    if (meanings.size === 0) continue;
    forEachAddressUse(elf, (symbol) => {
      for (const each of meanings.get(symbol) ?? []) taken.add(each);
    });
  }
  return taken;
}

/** By symbol index. Assemblers refer to a local symbol through its section's. */
function meaningsIn<T>(
  symbols: SymbolTable,
  { names }: Program,
  globals: ReadonlyMap<number, T>,
  locals: readonly (T & Mark)[],
): Map<number, T[]> {
  const meanings = new Map<number, T[]>();
  for (let index = 1; index < symbols.count; index++) {
    if (symbols.binding(index) !== STB_LOCAL) {
      const global = globals.get(names.ofBytes(symbols.names.view, symbols.nameOffset(index)));
      if (global !== undefined) meanings.set(index, [global]);
    } else if (locals.length > 0) {
      const section = symbols.type(index) === STT_SECTION ? symbols.section(index) : -1;
      const meant = locals.filter(
        (each) => each.symbol === index || each.section.index === section,
      );
      if (meant.length > 0) meanings.set(index, meant);
    }
  }
  return meanings;
}
