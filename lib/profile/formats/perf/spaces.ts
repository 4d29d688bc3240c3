// Web pages and mail turn spaces into no-break ones. Those part and pad perf's fields like any other.

import { viewOf } from "../../../support/bytes";
import { Line } from "../../line";

/** Its two bytes in UTF-8, as Latin-1 reads them. */
const NO_BREAK_SPACE = "\xc2\xa0";
const FIRST_BYTE = NO_BREAK_SPACE.charCodeAt(0);

/** The line itself, or a copy that has a space for each no-break one, and so the same columns. */
export function withPlainSpaces(line: Line): Line {
  const { rawStart, rawEnd } = line;
  if (line.find(FIRST_BYTE, rawStart, rawEnd) === rawEnd) return line;
  // Latin-1 keeps every other byte as it is, also one that is not UTF-8.
  const text = line.bytes.toString("latin1", rawStart, rawEnd);
  const plain = new Line();
  plain.bytes = Buffer.from(text.replaceAll(NO_BREAK_SPACE, " "), "latin1");
  plain.view = viewOf(plain.bytes);
  plain.advance(0, plain.bytes.length);
  plain.number = line.number;
  return plain;
}
