// The layout of each ELF record that we write, in both classes and byte orders, after the System V
// gABI. Whatever makes or edits an object stores its numbers through these fields.

import { viewOf } from "../../support/bytes";
import type { Encoding } from "./fields";

const BYTE = 2 ** 8;
const HALF = 2 ** 32;

/** A number in a record. Its methods take the offset at which the record starts. */
export class Field {
  constructor(
    readonly offset: number,
    readonly width: number,
    private readonly littleEndian: boolean,
  ) {}

  /** As unsigned. */
  read(view: DataView, record: number): number {
    if (this.width === 4) return view.getUint32(record + this.offset, this.littleEndian);
    let value = 0;
    for (let digit = this.width - 1; digit >= 0; digit--)
      value = value * BYTE + view.getUint8(record + this.placeOf(digit));
    return value;
  }

  /** The value may be negative. */
  write(view: DataView, record: number, value: number): void {
    const { littleEndian, width } = this;
    const at = record + this.offset;
    if (width === 4) {
      view.setUint32(at, value, littleEndian);
    } else if (width === 8) {
      view.setUint32(littleEndian ? at : at + 4, value, littleEndian);
      view.setUint32(littleEndian ? at + 4 : at, Math.floor(value / HALF), littleEndian);
    } else {
      for (let digit = 0; digit < width; digit++)
        view.setUint8(record + this.placeOf(digit), value >> (8 * digit));
    }
  }

  /** Where a byte is in the record. Digit 0 is the least significant. */
  private placeOf(digit: number): number {
    return this.offset + (this.littleEndian ? digit : this.width - 1 - digit);
  }
}

export type Values<Name extends string> = { readonly [Each in Name]?: number };

export class Layout<Name extends string> {
  readonly size: number = 0;
  readonly fields = {} as Record<Name, Field>;

  /** `widths` has the fields in their order, with the bytes that each takes. */
  constructor(widths: Record<Name, number>, littleEndian: boolean) {
    for (const name in widths) {
      this.fields[name] = new Field(this.size, widths[name], littleEndian);
      this.size += widths[name];
    }
  }

  /** Changes some fields of the record that is `index` in a table. */
  set(table: DataView, index: number, values: Values<Name>): void {
    for (const name in values) this.fields[name].write(table, index * this.size, values[name] ?? 0);
  }

  /** A table of these records. A field that is left out is 0. */
  encode(records: readonly Values<Name>[]): Buffer {
    const bytes = Buffer.alloc(records.length * this.size);
    const table = viewOf(bytes);
    for (let index = 0; index < records.length; index++) this.set(table, index, records[index]);
    return bytes;
  }
}

type FileHeaderField =
  | "magic"
  | "class"
  | "byteOrder"
  | "identVersion"
  | "abi"
  | "identPadding"
  | "type"
  | "machine"
  | "version"
  | "entry"
  | "segmentTable"
  | "sectionTable"
  | "flags"
  | "headerSize"
  | "segmentHeaderSize"
  | "segmentCount"
  | "sectionHeaderSize"
  | "sectionCount"
  | "namesSection";

export type SectionField =
  | "name"
  | "type"
  | "flags"
  | "address"
  | "offset"
  | "size"
  | "link"
  | "info"
  | "alignment"
  | "entrySize";

export interface Records {
  /** The width of an address, an offset or a size, and the alignment of every table. */
  readonly word: number;
  readonly fileHeader: Layout<FileHeaderField>;
  readonly sectionHeader: Layout<SectionField>;
  /** See `symbolInfo`. */
  readonly symbol: Layout<"name" | "value" | "size" | "info" | "visibility" | "section">;
  readonly rel: Layout<"offset" | "type" | "symbol">;
  readonly rela: Layout<"offset" | "type" | "symbol" | "addend">;
  /** What a section with SHF_COMPRESSED starts with. */
  readonly compressionHeader: Layout<"type" | "reserved" | "size" | "alignment">;
  /** An entry of SHT_LLVM_CALL_GRAPH_PROFILE_V0, with two symbols. */
  readonly callGraphEdge: Layout<"from" | "to" | "weight">;
}

export function recordsOf({ is64, littleEndian }: Encoding): Records {
  const word = is64 ? 8 : 4;
  const layout = <Name extends string>(widths: Record<Name, number>): Layout<Name> =>
    new Layout(widths, littleEndian);
  const extent = { value: word, size: word };
  const kind = { info: 1, visibility: 1, section: 2 };
  // These two make up one word, r_info, in which the symbol is the more significant.
  const [type, symbol] = is64 ? [4, 4] : [1, 3];
  const rel = littleEndian ? { offset: word, type, symbol } : { offset: word, symbol, type };
  return {
    word,
    fileHeader: layout({
      magic: 4,
      class: 1,
      byteOrder: 1,
      identVersion: 1,
      abi: 1,
      identPadding: 8,
      type: 2,
      machine: 2,
      version: 4,
      entry: word,
      segmentTable: word,
      sectionTable: word,
      flags: 4,
      headerSize: 2,
      segmentHeaderSize: 2,
      segmentCount: 2,
      sectionHeaderSize: 2,
      sectionCount: 2,
      namesSection: 2,
    }),
    sectionHeader: layout({
      name: 4,
      type: 4,
      flags: word,
      address: word,
      offset: word,
      size: word,
      link: 4,
      info: 4,
      alignment: word,
      entrySize: word,
    }),
    symbol: layout(is64 ? { name: 4, ...kind, ...extent } : { name: 4, ...extent, ...kind }),
    rel: layout(rel),
    rela: layout({ ...rel, addend: word }),
    compressionHeader: layout({ type: 4, reserved: word - 4, size: word, alignment: word }),
    callGraphEdge: layout({ from: 4, to: 4, weight: 8 }),
  };
}

/** Those of x86-64, the only target whose objects are edited. */
export const X86_64_RECORDS: Records = recordsOf({ is64: true, littleEndian: true });

/** A group's section is a word of flags and then its members' indexes, each this wide in either class. */
export const GROUP_ENTRY_SIZE = 4;

/** From one of the STB_ constants and one of the STT_ constants. */
export function symbolInfo(binding: number, type: number): number {
  return (binding << 4) | type;
}
