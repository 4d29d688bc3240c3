// What kind of input a file is, by its first bytes.

import { isArchive, isThinArchive } from "../../object/elf/archive";
import { ET_DYN, ET_REL } from "../../object/elf/constants";
import { elfType } from "../../object/elf/file";
import { fileSource } from "../../object/elf/source";
import { TsreorderError } from "../../support/errors";
import { existsSync, statSync } from "../../support/fs";

const BITCODE_MAGIC = "BC\xc0\xde";
const SNIFFED = 512;

export type InputKind = "object" | "bitcode" | "archive" | "thin" | "shared" | "script" | "other";

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

export function isPipe(path: string): boolean {
  return existsSync(path) && statSync(path).isFIFO();
}

/** What is wrong with a file is for the linker to report. */
export function unlessUnreadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof TsreorderError) return undefined;
    throw error;
  }
}

function readKind(path: string): InputKind {
  const source = fileSource(path);
  const type = elfType(source);
  if (type !== undefined) return type === ET_REL ? "object" : type === ET_DYN ? "shared" : "other";
  if (isArchive(source)) return "archive";
  if (isThinArchive(source)) return "thin";
  const start = source.read(0, Math.min(source.size, SNIFFED));
  if (start.toString("latin1", 0, BITCODE_MAGIC.length) === BITCODE_MAGIC) return "bitcode";
  return start.includes(0) ? "other" : "script";
}

export function kindOf(path: string): InputKind {
  return unlessUnreadable(() => readKind(path)) ?? "other";
}
