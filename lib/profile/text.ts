// The one place where bytes become lines: UTF-8 or UTF-16, with or without a byte-order mark, any
// of the three line endings, and a last line that may have none. Bytes that are not UTF-8 decode as
// they do in a symbol table, so that such a name still finds its function.

import { StringDecoder } from "node:string_decoder";
import { TsreorderError } from "../support/errors";
import { type Input, withInput } from "./input";
import { checkLimit, LIMITS } from "./limits";

export type LineVisitor = (line: string, number: number) => void;

/** Turns the next bytes into text; with none, gives what is left over. */
type Decoder = (bytes?: Buffer) => string;

/** Visits every line of a text file, which may be gzipped or a pipe. Numbers start at 1. */
export function forEachLine(path: string, visit: LineVisitor): Promise<void> {
  return withInput(path, (input) => readLines(input, visit));
}

export async function readLines(input: Input, visit: LineVisitor): Promise<void> {
  const decode = decoderFor(input.head);
  const lines = new LineSplitter(input.path, visit);
  for await (const chunk of input.chunks) lines.write(decode(chunk));
  lines.write(decode());
  lines.end();
}

/** A copy to keep. A piece of a line would keep alive the whole chunk that it was cut from. */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}

function decoderFor(head: Buffer): Decoder {
  const [first, second] = head;
  // Without a mark, UTF-16 shows in the zero half of a first character, which is ASCII.
  const little = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  const decoder = new StringDecoder(little || big ? "utf16le" : "utf8");
  if (!big) return (bytes) => (bytes ? decoder.write(bytes) : decoder.end());
  let odd: Buffer = Buffer.alloc(0);
  return (bytes) => {
    if (!bytes) return decoder.end();
    const all = Buffer.concat([odd, bytes]);
    const even = all.length & ~1;
    odd = all.subarray(even);
    return decoder.write(all.subarray(0, even).swap16());
  };
}

class LineSplitter {
  private number = 1;
  private unfinished = "";
  private afterReturn = false;

  constructor(
    private readonly path: string,
    private readonly visit: LineVisitor,
  ) {}

  write(decoded: string): void {
    if (decoded === "") return;
    const text = this.normalize(decoded);
    const nul = text.indexOf("\0");
    this.split(nul < 0 ? text : text.slice(0, nul));
    if (nul < 0) return;
    throw new TsreorderError(
      "BAD_PROFILE",
      `${this.path}:${this.number}: expected text in UTF-8 or UTF-16, found a NUL byte; ` +
        "check that this is the right file, and that it was written to its end",
    );
  }

  end(): void {
    if (this.unfinished !== "") this.visit(this.unfinished, this.number);
  }

  private normalize(decoded: string): string {
    let text = this.afterReturn && decoded.startsWith("\n") ? decoded.slice(1) : decoded;
    this.afterReturn = decoded.endsWith("\r");
    if (text.includes("\r")) text = text.replace(/\r\n?/g, "\n");
    // Joining files leaves marks in the middle too.
    return text.includes("\ufeff") ? text.replaceAll("\ufeff", "") : text;
  }

  private split(text: string): void {
    let end = text.indexOf("\n");
    this.unfinished += end < 0 ? text : text.slice(0, end);
    checkLimit(LIMITS.lineLength, this.unfinished.length, `${this.path}:${this.number}`);
    if (end < 0) return;
    this.visit(this.unfinished, this.number++);
    let start = end + 1;
    for (end = text.indexOf("\n", start); end >= 0; end = text.indexOf("\n", start)) {
      this.visit(text.slice(start, end), this.number++);
      start = end + 1;
    }
    this.unfinished = text.slice(start);
  }
}
