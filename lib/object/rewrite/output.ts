// Bytes with their relocations, on their way into a section.

export interface Relocation {
  readonly offset: number;
  readonly type: number;
  readonly symbol: number;
  readonly addend: number;
}

/** What a relocation is to point at. */
export type Reference = Pick<Relocation, "symbol" | "addend">;

export class Output {
  length = 0;
  /** By rising offset. */
  readonly relocations: Relocation[] = [];
  private buffer = Buffer.allocUnsafe(256);

  get bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  u8(...values: number[]): this {
    let at = this.advance(values.length);
    for (const value of values) this.buffer[at++] = value;
    return this;
  }

  /** Of 1 to 8 bytes, signed or not. */
  number(value: number, width: number): this {
    return this.patch(this.advance(width), value, width);
  }

  patch(at: number, value: number, width: number): this {
    for (let done = 0, rest = value; done < width; done++, rest = Math.floor(rest / 256)) {
      this.buffer[at + done] = rest & 0xff;
    }
    return this;
  }

  uleb(value: number): this {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.u8((rest & 0x7f) | 0x80);
    return this.u8(rest);
  }

  sleb(value: number): this {
    let rest = value;
    for (; rest >= 0x40 || rest < -0x40; rest = Math.floor(rest / 0x80))
      this.u8((rest & 0x7f) | 0x80);
    return this.u8(rest & 0x7f);
  }

  /** A field for the linker to fill in. */
  relocated(type: number, { symbol, addend }: Reference, width: number): this {
    this.relocations.push({ offset: this.length, type, symbol, addend });
    return this.number(0, width);
  }

  /** Part of some bytes, with those of their relocations that fall in it. */
  copy(
    bytes: Uint8Array,
    start = 0,
    end = bytes.length,
    relocations: readonly Relocation[] = [],
  ): this {
    const at = this.advance(end - start);
    this.buffer.set(bytes.subarray(start, end), at);
    for (const { offset, type, symbol, addend } of relocations) {
      this.relocations.push({ offset: offset - start + at, type, symbol, addend });
    }
    return this;
  }

  append(other: Output): this {
    return this.copy(other.bytes, 0, other.length, other.relocations);
  }

  /** Writes a length of four bytes, and then what it is the length of. */
  sized(write: () => void): this {
    const at = this.advance(4);
    write();
    return this.patch(at, this.length - at - 4, 4);
  }

  private advance(count: number): number {
    if (this.length + count > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * (this.length + count));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    this.length += count;
    return this.length - count;
  }
}
