/** An object's bytes in the making: each part goes at the end, at the next multiple of a word. */
export class FileBody {
  private readonly parts: Uint8Array[];
  private readonly padding: Buffer;
  private length: number;

  /** `start` begins with the file's header. It may be changed until `bytes` is called. */
  constructor(start: Uint8Array, word: number) {
    this.parts = [start];
    this.padding = Buffer.alloc(word);
    this.length = start.length;
  }

  /** Adds pieces with nothing between them, and returns where they are. */
  add(pieces: readonly Uint8Array[]): { offset: number; size: number } {
    const word = this.padding.length;
    const offset = Math.ceil(this.length / word) * word;
    const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
    this.parts.push(this.padding.subarray(0, offset - this.length), ...pieces);
    this.length = offset + size;
    return { offset, size };
  }

  bytes(): Buffer {
    return Buffer.concat(this.parts, this.length);
  }
}
