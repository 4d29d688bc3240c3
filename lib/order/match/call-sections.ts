// The call graphs that compilers write into objects.
//
// `.gnu.callgraph.text.*` comes from Google's GCC branches and from `tsreorder cflags`. It is
// NUL-terminated strings: `Function NAME`, perhaps `Weight ENTRIES HOTTEST` and `ColdWeight HOTTEST`,
// then pairs of a callee and a count. After `ld -r`, several such records follow each other.
//
// `.llvm.call-graph-profile` comes from clang's PGO. Its current type is one 64-bit weight an edge,
// with relocations 2i and 2i+1 naming caller and callee. The older type is two 32-bit symbol indexes
// and the weight.

import {
  SHT_LLVM_CALL_GRAPH_PROFILE,
  SHT_LLVM_CALL_GRAPH_PROFILE_V0,
  STB_LOCAL,
} from "../../object/elf/constants";
import { Fields } from "../../object/elf/fields";
import { forEachRelocation, relocationSections } from "../../object/elf/relocations";
import { printable, quote, TsreorderError } from "../../support/errors";
import { plural } from "../../support/plural";
import { type CallRecord, type Definition, type Reference, wholeOf } from "../program/code";
import type { ObjectReader } from "../program/object-reader";

const GNU_PREFIX = ".gnu.callgraph.text";
const LARGEST_COUNT = 2n ** 64n - 1n;

function malformed(what: string): TsreorderError {
  return new TsreorderError("BAD_PROFILE", what);
}

function newRecord(caller: Reference): CallRecord {
  return { caller, entries: 0, hottestBlock: 0, calls: [] };
}

function parseCount(text: string | undefined): number {
  if (text !== undefined && /^\d{1,20}$/.test(text) && BigInt(text) <= LARGEST_COUNT) {
    return Number(text);
  }
  throw malformed(`expected a 64-bit count, found ${text === undefined ? "nothing" : quote(text)}`);
}

/** Finds an object's own functions by name. */
class OwnFunctions {
  private readonly byName = new Map<string, Definition>();

  constructor(private readonly reader: ObjectReader) {
    for (const each of reader.object.functions) {
      each.knownName ??= reader.symbols?.name(each.symbol) ?? "";
      this.byName.set(each.knownName, each);
    }
  }

  reference(name: string): Reference {
    const own = this.byName.get(name);
    return own?.binding === STB_LOCAL ? own : name;
  }

  /** Older compilers number the symbol, or mark the part by its section's name alone. */
  coldPart(name: string): Reference | undefined {
    const named = [".cold", ".cold.0", ".cold.1"].find((suffix) => this.byName.has(name + suffix));
    if (named) return this.reference(name + named);
    const { elf, object } = this.reader;
    const section = object.sections.find(
      (each) =>
        each.prefix === "unlikely" &&
        each !== this.byName.get(name)?.section &&
        elf.sectionName(each.index) === `.text.unlikely.${name}`,
    );
    return section && wholeOf(section, `${name}.cold`);
  }
}

function parseGnu(bytes: Buffer, own: OwnFunctions): CallRecord[] {
  const strings = bytes.toString().split("\0");
  if (strings.pop() !== "") throw malformed("its last string has no end");
  const records: CallRecord[] = [];
  let current: { name: string; record: CallRecord } | undefined;
  for (let at = 0; at < strings.length; at++) {
    // `ld -r` may pad between the sections that it joins.
    if (strings[at] === "") continue;
    const [word, ...values] = strings[at].split(" ");
    if (word === "Function" && values.join("") !== "") {
      const name = values.join(" ");
      current = { name, record: newRecord(own.reference(name)) };
      records.push(current.record);
    } else if (!current) {
      throw malformed(`expected 'Function NAME', found ${quote(strings[at])}`);
    } else if (word === "Weight" && values.length > 0) {
      current.record.entries += parseCount(values[0]);
      current.record.hottestBlock += parseCount(values.slice(1).join(" ") || undefined);
    } else if (word === "ColdWeight" && values.length > 0) {
      const count = parseCount(values.join(" "));
      const caller = own.coldPart(current.name);
      if (caller) records.push({ caller, entries: count, hottestBlock: count, calls: [] });
    } else {
      const callee = own.reference(strings[at]);
      at++;
      current.record.calls.push({ callee, count: parseCount(strings[at]) });
    }
  }
  return records;
}

function parseLlvm(reader: ObjectReader, index: number): CallRecord[] {
  const { elf } = reader;
  const bytes = elf.sectionContents(index);
  const fields = new Fields(bytes, elf);
  const isOld = elf.sectionType(index) === SHT_LLVM_CALL_GRAPH_PROFILE_V0;
  const size = isOld ? 16 : 8;
  if (bytes.length % size !== 0) throw malformed(`its size is no multiple of ${size}`);
  const count = bytes.length / size;
  const symbols: number[] = [];
  forEachRelocation(elf, isOld ? 0 : relocationSections(elf)[index], (symbol) =>
    symbols.push(symbol),
  );
  if (!isOld && symbols.length !== 2 * count) {
    throw malformed(
      `it has ${plural(count, "weight")} but ${plural(symbols.length, "relocation")}`,
    );
  }
  const end = (edge: number, side: number): Reference | undefined =>
    reader.referenceTo(isOld ? fields.u32(edge * size + 4 * side) : symbols[2 * edge + side]);
  const records: CallRecord[] = [];
  for (let edge = 0; edge < count; edge++) {
    const [caller, callee] = [end(edge, 0), end(edge, 1)];
    if (!caller || !callee) continue;
    const calls = [{ callee, count: fields.u64(edge * size + size - 8) }];
    records.push({ ...newRecord(caller), calls });
  }
  return records;
}

/** Adds to the object's records. A malformed section adds none, and gets a warning. */
export function readCallSections(reader: ObjectReader, warn: (text: string) => void): void {
  const { elf, object } = reader;
  let own: OwnFunctions | undefined;
  for (const index of elf.auxiliarySections()) {
    const type = elf.sectionType(index);
    const isLlvm = type === SHT_LLVM_CALL_GRAPH_PROFILE || type === SHT_LLVM_CALL_GRAPH_PROFILE_V0;
    if (!isLlvm && !elf.sectionNameStartsWith(index, GNU_PREFIX)) continue;
    try {
      if (!isLlvm) own ??= new OwnFunctions(reader);
      const records =
        own && !isLlvm ? parseGnu(elf.sectionContents(index), own) : parseLlvm(reader, index);
      for (const record of records) object.records.push(record);
    } catch (error) {
      if (!(error instanceof TsreorderError) || error.code === "IO") throw error;
      const place = `${object.name}: section ${printable(elf.sectionName(index))}`;
      warn(`${place} is malformed and was ignored: ${error.message}; compile the file again`);
    }
  }
}
