import { viewOf } from "../../support/bytes";
import { TsreorderError } from "../../support/errors";

/** What decides how an ELF file's numbers are stored. */
export interface Encoding {
  readonly is64: boolean;
  readonly littleEndian: boolean;
}

export function malformed(file: string, what: string): TsreorderError {
  return new TsreorderError("BAD_ELF", `${file}: malformed ELF file: ${what}; rebuild it`);
}

/** Reads numbers in a file's byte order. 64-bit values above 2^53 are rounded. */
export class Fields {
  private readonly view: DataView;
  private readonly little: boolean;
  private readonly is64: boolean;

  constructor(bytes: Uint8Array, encoding: Encoding) {
    this.view = viewOf(bytes);
    this.little = encoding.littleEndian;
    this.is64 = encoding.is64;
  }

  u8(at: number): number {
    return this.view.getUint8(at);
  }

  u16(at: number): number {
    return this.view.getUint16(at, this.little);
  }

  u32(at: number): number {
    return this.view.getUint32(at, this.little);
  }

  u64(at: number): number {
    const high = this.u32(this.little ? at + 4 : at);
    const low = this.u32(this.little ? at : at + 4);
    return high === 0 ? low : high * 2 ** 32 + low;
  }

  /** One 32-bit field of each of `count` records. */
  column(at: number, stride: number, count: number): Uint32Array {
    const values = new Uint32Array(count);
    for (let i = 0; i < count; i++) values[i] = this.view.getUint32(at + i * stride, this.little);
    return values;
  }

  /** An address, offset or size: as wide as the file's class. */
  word(at: number): number {
    return this.is64 ? this.u64(at) : this.u32(at);
  }

  signedWord(at: number): number {
    if (!this.is64) return this.u32(at) | 0;
    const high = this.u32(this.little ? at + 4 : at) | 0;
    return high * 2 ** 32 + this.u32(this.little ? at : at + 4);
  }
}

/** A table of NUL-terminated strings. */
export class StringTable {
  /** For those who can do without strings. */
  readonly view: DataView;

  constructor(
    private readonly bytes: Buffer,
    private readonly file: string,
  ) {
    this.view = viewOf(bytes);
  }

  at(offset: number): string {
    const end = offset < this.bytes.length ? this.bytes.indexOf(0, offset) : -1;
    if (end < 0) throw malformed(this.file, `the name at ${offset} runs out of its string table`);
    return this.bytes.toString("utf8", offset, end);
  }

  /** Tests an ASCII prefix without making a string. */
  startsWith(offset: number, prefix: string): boolean {
    for (let i = 0; i < prefix.length; i++) {
      if (this.bytes[offset + i] !== prefix.charCodeAt(i)) return false;
    }
    return true;
  }
}
