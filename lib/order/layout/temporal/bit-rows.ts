const WORD_BITS = 32;

function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** A table of sets of small numbers, one bit a number and one row a set. */
export class BitRows {
  private readonly width: number;
  private readonly words: Int32Array;

  constructor(
    private readonly rows: number,
    private readonly columns: number,
  ) {
    this.width = Math.ceil(columns / WORD_BITS);
    this.words = new Int32Array(rows * this.width);
  }

  add(row: number, column: number): void {
    this.words[row * this.width + (column >>> 5)] |= 1 << column;
  }

  copy(extraRows = 0): BitRows {
    const copy = new BitRows(this.rows + extraRows, this.columns);
    copy.words.set(this.words);
    return copy;
  }

  /** Makes `row` the union of the rows `a` and `b`. */
  unite(row: number, a: number, b: number): void {
    const { words, width } = this;
    for (
      let to = row * width, i = a * width, j = b * width, end = i + width;
      i < end;
      to++, i++, j++
    ) {
      words[to] = words[i] | words[j];
    }
  }

  /** How many numbers two rows have in common. */
  overlap(a: number, b: number): number {
    const { words, width } = this;
    let count = 0;
    for (let i = a * width, j = b * width, end = i + width; i < end; i++, j++) {
      count += countBits(words[i] & words[j]);
    }
    return count;
  }

  /** Writes a row's numbers to `out`, and returns how many there are. */
  list(row: number, out: Uint32Array): number {
    const { words, width } = this;
    let count = 0;
    for (let i = 0; i < width; i++) {
      for (let word = words[row * width + i]; word !== 0; word &= word - 1) {
        out[count] = i * WORD_BITS + 31 - Math.clz32(word & -word);
        count++;
      }
    }
    return count;
  }
}
