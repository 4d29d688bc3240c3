// Whether GNU ld or gold, in a search for a library, passes over a file as being for another machine.
// lld never does.

import { forEachIndexed, memberSources } from "../../object/elf/archive";
import { EM_386, EM_X86_64 } from "../../object/elf/constants";
import { elfType } from "../../object/elf/file";
import { type ByteSource, fileSource } from "../../object/elf/source";
import { readScript } from "../script/read";
import { type Argument, valuesOf } from "./arguments";
import { isFile, kindOf, unlessUnreadable } from "./kinds";

const [CLASS_AT, BYTE_ORDER_AT, MACHINE_AT, MACHINE_END] = [4, 5, 18, 20];
const [CLASS_32, CLASS_64, LITTLE_ENDIAN] = [1, 2, 1];

/** An ELF file's class, byte order and machine, as a text that can be compared. */
export type Machine = string;

function machine(elfClass: number, byteOrder: number, number: number): Machine {
  return `${elfClass} ${byteOrder} ${number}`;
}

/** With what `-m` and OUTPUT_FORMAT call them. */
const X86 = [
  { elfClass: CLASS_64, number: EM_X86_64, emulation: "elf_x86_64", format: "elf64-x86-64" },
  { elfClass: CLASS_32, number: EM_X86_64, emulation: "elf32_x86_64", format: "elf32-x86-64" },
  { elfClass: CLASS_32, number: EM_386, emulation: "elf_i386", format: "elf32-i386" },
].map((each) => ({ ...each, machine: machine(each.elfClass, LITTLE_ENDIAN, each.number) }));

export function machineOf(source: ByteSource): Machine | undefined {
  if (source.size < MACHINE_END || elfType(source) === undefined) return undefined;
  const header = source.read(0, MACHINE_END);
  const byteOrder = header[BYTE_ORDER_AT];
  const number =
    byteOrder === LITTLE_ENDIAN ? header.readUInt16LE(MACHINE_AT) : header.readUInt16BE(MACHINE_AT);
  return machine(header[CLASS_AT], byteOrder, number);
}

/** What the link is for: by `-m`, or else by its first ELF file. */
export function targetOf(args: readonly Argument[]): Machine | undefined {
  const emulation = valuesOf(args, "emulation").at(-1);
  const named = X86.find((each) => each.emulation === emulation);
  if (named) return named.machine;
  for (const path of valuesOf(args, "")) {
    const found = isFile(path) && unlessUnreadable(() => machineOf(fileSource(path)));
    if (found) return found;
  }
  return undefined;
}

/** `unsure`: it is for another machine, but the linker might stop at it all the same. */
export type Fit = "fits" | "foreign" | "unsure";

/** GNU ld goes by the first member, and gold by the first that it needs. */
function fitOfArchive(path: string, target: Machine): Fit {
  let [hasForeign, hasOther] = [false, false];
  for (const member of memberSources(path)) {
    const found = machineOf(member);
    if (found === target) return hasForeign ? "unsure" : "fits";
    if (found) hasForeign = true;
    else hasOther = true;
  }
  if (!hasForeign) return "fits";
  return hasOther ? "unsure" : "foreign";
}

/** gold heeds OUTPUT_FORMAT only ahead of most other commands, and an option may change the format. */
function fitOfScript(path: string, target: Machine, setsFormat: boolean): Fit {
  const { outputFormat } = readScript(path);
  const own = X86.find((each) => each.machine === target)?.format;
  if (!own || !outputFormat || outputFormat.names[0] === own) return "fits";
  const isPlain = outputFormat.isFirst && !outputFormat.names.includes(own) && !setsFormat;
  const isForOtherX86 = X86.some(({ format }) => format === outputFormat.names[0]);
  return isPlain && isForOtherX86 ? "foreign" : "unsure";
}

/** `setsFormat`: whether an option or a script says what format the output has. */
export function fitOf(path: string, target: Machine, setsFormat: boolean): Fit {
  const read = (): Fit => {
    const kind = kindOf(path);
    if (kind === "archive" || kind === "thin") return fitOfArchive(path, target);
    if (kind === "script") return fitOfScript(path, target, setsFormat);
    return (machineOf(fileSource(path)) ?? target) === target ? "fits" : "foreign";
  };
  return unlessUnreadable(read) ?? "fits";
}

function indexedNames(path: string): Set<string> {
  const names = new Set<string>();
  forEachIndexed(fileSource(path), (view, start) => {
    const rest = Buffer.from(view.buffer, view.byteOffset + start, view.byteLength - start);
    names.add(rest.toString("latin1", 0, rest.indexOf(0)));
  });
  return names;
}

/**
 * gold sees that an archive is foreign only when it needs a member. If it needs none, the search ends
 * there. That makes no difference where the archive that is found later has no symbol of its own.
 */
export function hidesNothing(foreign: string, later: string): boolean {
  const isArchive = (path: string): boolean => ["archive", "thin"].includes(kindOf(path));
  if (!isArchive(foreign)) return true;
  if (!isArchive(later)) return false;
  const [offered, wanted] = [indexedNames(foreign), indexedNames(later)];
  return wanted.size > 0 && [...wanted].every((name) => offered.has(name));
}
