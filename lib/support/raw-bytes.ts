// A path is bytes, and need not be UTF-8; Node would replace the others and lose the file. Here each
// such byte becomes a private character, U+10FE00 plus the byte, which fs.ts turns back.

import { readFileSync, readlinkSync } from "node:fs";

const FIRST = 0x10fe00;
const ESCAPED = /[\u{10fe80}-\u{10feff}]/u;
/** On text that was read as Latin-1: a run of well-formed UTF-8, or else one byte. */
const SEQUENCES =
  /((?:[^\x80-\xff]|[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf]){1,999})|./gs;

export function decodeBytes(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes("\ufffd")) return text;
  return bytes
    .toString("latin1")
    .replace(SEQUENCES, (byte, good?: string) =>
      good
        ? Buffer.from(good, "latin1").toString()
        : String.fromCodePoint(FIRST + byte.charCodeAt(0)),
    );
}

export function hasRawBytes(text: string): boolean {
  return ESCAPED.test(text);
}

/** Replaces each byte that is not UTF-8. */
export function showRawBytes(text: string, show: (byte: number) => string): string {
  return text.replace(new RegExp(ESCAPED, "gu"), (found) =>
    show((found.codePointAt(0) ?? 0) - FIRST),
  );
}

export function encodeText(text: string): Buffer {
  if (!hasRawBytes(text)) return Buffer.from(text);
  return Buffer.concat(
    [...text].map((each) =>
      hasRawBytes(each) ? Buffer.of((each.codePointAt(0) ?? 0) - FIRST) : Buffer.from(each),
    ),
  );
}

/** Words that each end with NUL. */
export function splitWords(bytes: Buffer): string[] {
  return decodeBytes(bytes).split("\0").slice(0, -1);
}

/** Has this process read its folder, arguments and variables again, if Node lost some of them. */
export function recoverRawBytes(): void {
  const isDamaged = (text?: string): boolean => !!text?.includes("\ufffd");
  if (isDamaged(process.cwd())) {
    process.cwd = () => decodeBytes(readlinkSync("/proc/self/cwd", "buffer"));
  }
  const given = process.argv.slice(2);
  if (given.some(isDamaged)) {
    const words = splitWords(readFileSync("/proc/self/cmdline"));
    process.argv.splice(2, given.length, ...words.slice(-given.length));
  }
  if (!Object.values(process.env).some(isDamaged)) return;
  for (const variable of splitWords(readFileSync("/proc/self/environ")).filter(hasRawBytes)) {
    const [name, ...value] = variable.split("=");
    if (name in process.env) process.env[name] = value.join("=");
  }
}
