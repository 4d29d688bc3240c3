// Finds the program that wrote a gmon.out. The file has no name and no build ID, and the wrong
// binary would give a plausible, wrong profile, so each candidate is held against the addresses.

import { dirname, resolve } from "node:path";
import { EM_386, EM_X86_64 } from "../../object/elf/constants";
import type { Encoding } from "../../object/elf/fields";
import { type ElfFile, openElf } from "../../object/elf/file";
import type { FunctionSymbol } from "../../object/elf/functions";
import { isDebugFile, symbolsFor } from "../../object/elf/twin";
import { CALL_SIZE, mayBeCall, targetOfCall } from "../../object/x86/opcodes";
import { quote } from "../../support/errors";
import { readdirSync, statSync } from "../../support/fs";
import { binaryNeeded, ProfiledBinary, tryBinary } from "../addresses";

interface Arc {
  /** A return address in the caller, rounded down to two words. */
  readonly from: number;
  /** Just past the callee's call to mcount. */
  readonly to: number;
  readonly count: number;
}

export interface Records {
  readonly encoding: Encoding;
  /** Where the histogram ends; 0 without one. */
  end: number;
  readonly samples: { readonly address: number; readonly count: number }[];
  readonly arcs: Arc[];
}

interface Call {
  readonly caller: FunctionSymbol | undefined;
  readonly callee: FunctionSymbol | undefined;
  readonly count: number;
  readonly offset: number;
}

export interface ProfiledProgram {
  readonly binary: ProfiledBinary;
  readonly calls: readonly Call[];
}

/** The histogram ends at the symbol `etext`, rounded up to a bin of this size. */
const BIN_SIZE = 4;
/** Calls through pointers and tail calls leave no direct call to find, but never this few. */
const LEAST_DIRECT_SHARE = 0.1;
/** Below this many arcs, a share says nothing. */
const ENOUGH_ARCS = 8;

export function findProgram(
  records: Records,
  source: string,
  named: string | undefined,
): ProfiledProgram {
  if (named !== undefined) {
    const binary = new ProfiledBinary(openElf(named));
    const program = endsAlike(binary.symbols, records) ? explain(binary, records) : undefined;
    if (program) return program;
    const why = binary.functions.length === 0 ? "is stripped" : "does not fit them";
    throw binaryNeeded(source, `${quote(named)} ${why}`);
  }
  const fitting = filesBeside(source).flatMap(
    (path) =>
      tryBinary(() => {
        const elf = openElf(path);
        const symbols = symbolsFor(elf);
        return endsAlike(symbols, records)
          ? explain(new ProfiledBinary(elf, symbols), records)
          : undefined;
      }) ?? [],
  );
  // A debug file fits as well as its program, but has no code to find the call sites in.
  const lacksCode = ({ binary }: ProfiledProgram): number => Number(isDebugFile(binary.elf));
  const [first, ...others] = fitting.sort((a, b) => lacksCode(a) - lacksCode(b));
  if (!first) throw binaryNeeded(source, "no program beside it fits them");
  const rival = others.find((other) => !sameFunctions(first.binary, other.binary));
  if (!rival) return first;
  throw binaryNeeded(
    source,
    `both ${quote(first.binary.path)} and ${quote(rival.binary.path)} fit them`,
  );
}

function filesBeside(source: string): string[] {
  const attempt = <T>(action: () => T, otherwise: T): T => {
    try {
      return action();
    } catch {
      return otherwise;
    }
  };
  return attempt(() => readdirSync(dirname(source)), [])
    .sort()
    .map((name) => resolve(dirname(source), name))
    .filter((path) => attempt(() => statSync(path).isFile(), false));
}

function sameFunctions(
  { functions: a }: ProfiledBinary,
  { functions: b }: ProfiledBinary,
): boolean {
  return (
    a.length === b.length &&
    a.every(({ name, address }, i) => name === b[i].name && address === b[i].address)
  );
}

/** The quick test: a linked file of the right kind, whose code ends where the histogram does. */
function endsAlike(elf: ElfFile, { encoding, end }: Records): boolean {
  if (elf.entry === 0 || elf.is64 !== encoding.is64) return false;
  const symbols = elf.littleEndian === encoding.littleEndian ? elf.symbols() : undefined;
  for (let index = (symbols?.count ?? 0) - 1; symbols && index > 0; index--) {
    if (symbols.name(index) !== "etext") continue;
    return end === 0 || Math.ceil(symbols.value(index) / BIN_SIZE) * BIN_SIZE === end;
  }
  return false;
}

/** The arcs as calls between functions; undefined if they cannot be from this binary. */
function explain(binary: ProfiledBinary, { arcs, end }: Records): ProfiledProgram | undefined {
  const findReturn = returnFinder(binary);
  const mcountCalls = new Map<FunctionSymbol, number>();
  const calls: Call[] = [];
  let direct = 0;
  for (const { from, to, count } of arcs) {
    const callee = binary.functionAt(to);
    if (!callee && (end === 0 || to < end)) return undefined;
    // A function calls mcount from one place.
    if (callee && (mcountCalls.get(callee) ?? to) !== to) return undefined;
    if (callee) mcountCalls.set(callee, to);
    const exact = callee && findReturn?.(from, callee);
    if (exact) direct++;
    const site = exact ? exact - CALL_SIZE : from;
    const caller = binary.functionAt(site);
    calls.push({ caller, callee, count, offset: caller ? site - caller.address : -1 });
  }
  const isDoubtful =
    findReturn && arcs.length >= ENOUGH_ARCS && direct < arcs.length * LEAST_DIRECT_SHARE;
  return isDoubtful ? undefined : { binary, calls };
}

/**
 * On x86, returns what finds the true return address of a direct call. The rounded one can lie in
 * the function before the caller.
 */
function returnFinder({
  elf,
}: ProfiledBinary): ((rounded: number, callee: FunctionSymbol) => number | undefined) | undefined {
  if (elf.machine !== EM_X86_64 && elf.machine !== EM_386) return undefined;
  if (isDebugFile(elf)) return undefined;
  const rounding = elf.is64 ? 16 : 8;
  const sections = new Map<number, Buffer>();
  return (rounded, { section, address }) => {
    const code = sections.get(section) ?? elf.sectionContents(section);
    sections.set(section, code);
    const base = elf.sectionAddress(section);
    const last = Math.min(rounded - base + rounding - 1, code.length);
    for (let after = Math.max(rounded - base, CALL_SIZE); after <= last; after++) {
      const isCall = mayBeCall(code, after - CALL_SIZE);
      if (isCall && base + targetOfCall(code, after - CALL_SIZE) === address) return base + after;
    }
    return undefined;
  };
}
