import { type Encoding, Fields } from "../object/elf/fields";
import { Expected } from "./format";

/** Reads a binary profile of machine words from front to back, and never past its end. */
export class WordReader {
  readonly wordSize: number;
  private readonly fields: Fields;

  constructor(
    private readonly bytes: Buffer,
    encoding: Encoding,
    public at = 0,
  ) {
    this.fields = new Fields(bytes, encoding);
    this.wordSize = encoding.is64 ? 8 : 4;
  }

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number, what: string): number {
    if (this.at + length > this.bytes.length) throw new Expected(what, this.at);
    this.at += length;
    return this.at - length;
  }

  u8(what: string): number {
    return this.fields.u8(this.skip(1, what));
  }

  u16(what: string): number {
    return this.fields.u16(this.skip(2, what));
  }

  u32(what: string): number {
    return this.fields.u32(this.skip(4, what));
  }

  word(what: string): number {
    return this.fields.word(this.skip(this.wordSize, what));
  }
}
