// The one place where bytes become lines: UTF-8 or UTF-16, with or without a byte-order mark, any
// of the three line endings, and a last line that may have none. Bytes that are not UTF-8 pass here,
// since a path or a comment may hold any; the formats refuse them in a function's name.

import { StringDecoder } from "node:string_decoder";
import { viewOf } from "../support/bytes";
import { TsreorderError } from "../support/errors";
import { type Input, withInput } from "./input";
import { checkLimit, LIMITS } from "./limits";
import { Line } from "./line";

const [NUL, LINE_FEED, RETURN] = Buffer.from("\0\n\r");

/** Visits every line of a text file, which may be gzipped or a pipe. Numbers start at 1. */
export function forEachLine(
  path: string,
  visit: (line: string, number: number) => void,
): Promise<void> {
  return withInput(path, (input) =>
    readLines(input, (line) =>
      visit(line.text(line.rawStart, line.rawEnd).replace(/^\ufeff/, ""), line.number),
    ),
  );
}

export async function readLines(input: Input, visit: (line: Line) => void): Promise<void> {
  const lines = new LineSplitter(input.path, visit);
  for await (const chunk of asUtf8(input)) lines.write(chunk);
  lines.end();
}

function asUtf8({ head, chunks }: Input): AsyncIterable<Buffer> {
  const [first, second] = head;
  // Without a mark, UTF-16 shows in the zero half of a first character, which is ASCII.
  const little = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  return little || big ? fromUtf16(chunks, big) : chunks;
}

async function* fromUtf16(
  chunks: AsyncIterable<Buffer>,
  bigEndian: boolean,
): AsyncGenerator<Buffer> {
  const decoder = new StringDecoder("utf16le");
  let odd: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const all = Buffer.concat([odd, chunk]);
    const whole = all.subarray(0, all.length & ~1);
    odd = all.subarray(whole.length);
    yield Buffer.from(decoder.write(bigEndian ? whole.swap16() : whole));
  }
  // Half a character spoils the last line, so that a file that was cut short does not pass.
  yield Buffer.from(decoder.end() + (odd.length > 0 ? "\ufffd" : ""));
}

/** Where the next line ending or NUL is; the length if there is none. */
function findBreak(bytes: Buffer, view: DataView, from: number): number {
  const length = bytes.length;
  for (let at = from; ; at++) {
    // Four bytes at a time, while none of them is 0x0d or less.
    for (; at + 4 <= length; at += 4) {
      const word = view.getInt32(at, true);
      const low = (word - 0x0e0e0e0e) & ~word & 0x80808080;
      if (low === 0) continue;
      at += (31 - Math.clz32(low & -low)) >> 3;
      break;
    }
    if (at >= length) return length;
    const byte = bytes[at];
    if (byte === LINE_FEED || byte === RETURN || byte === NUL) return at;
  }
}

class LineSplitter {
  private readonly line = new Line();
  /** The pieces of a line that began in an earlier chunk. */
  private unfinished: Buffer[] = [];
  private unfinishedLength = 0;
  private afterReturn = false;

  constructor(
    private readonly path: string,
    private readonly visit: (line: Line) => void,
  ) {}

  write(bytes: Buffer): void {
    if (bytes.length === 0) return;
    const { line } = this;
    const view = viewOf(bytes);
    let start = this.afterReturn && bytes[0] === LINE_FEED ? 1 : 0;
    this.afterReturn = bytes[bytes.length - 1] === RETURN;
    while (start < bytes.length) {
      let end = findBreak(bytes, view, start);
      if (end === bytes.length || this.unfinishedLength > 0) this.keep(bytes.subarray(start, end));
      if (end === bytes.length) return;
      if (bytes[end] === NUL) throw this.notText();
      if (this.unfinishedLength > 0) this.end();
      else {
        if (line.bytes !== bytes) Object.assign(line, { bytes, view });
        line.advance(start, end);
        this.visit(line);
        end = line.rawEnd;
      }
      start = end + (bytes[end] === RETURN && bytes[end + 1] === LINE_FEED ? 2 : 1);
    }
  }

  /** Ends the unfinished line, if there is one. */
  end(): void {
    if (this.unfinishedLength === 0) return;
    const { line } = this;
    line.bytes = Buffer.concat(this.unfinished);
    line.view = viewOf(line.bytes);
    this.unfinished = [];
    this.unfinishedLength = 0;
    line.advance(0, line.bytes.length);
    this.visit(line);
  }

  private keep(piece: Buffer): void {
    this.unfinished.push(piece);
    this.unfinishedLength += piece.length;
    checkLimit(LIMITS.lineLength, this.unfinishedLength, `${this.path}:${this.line.number + 1}`);
  }

  private notText(): TsreorderError {
    return new TsreorderError(
      "BAD_PROFILE",
      `${this.path}:${this.line.number + 1}: expected text in UTF-8 or UTF-16, found a NUL byte; ` +
        "check that this is the right file, and that it was written to its end",
    );
  }
}
