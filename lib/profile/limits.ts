// How large a profile may be. Each limit is far above real use, and low enough that a wrong or
// damaged file is refused before it exhausts the memory of the linker that reads it.

import { TsreorderError } from "../support/errors";

export interface Limit {
  readonly most: number;
  /** What is counted, for the message. */
  readonly of: string;
}

export const LIMITS = {
  /** Of the file, and again of what it decompresses to. */
  bytes: { most: 2 ** 33, of: "bytes" },
  /** gzip reaches 1,032 on one repeated byte, and about 100 on the dullest real profile. */
  expansion: { most: 500, of: "bytes for each compressed byte" },
  /** Of a binary format that cannot be read in one pass. */
  bytesInMemory: { most: 2 ** 28, of: "bytes in a binary profile" },
  lineLength: { most: 2 ** 24, of: "bytes in a line" },
  functions: { most: 2 ** 21, of: "functions" },
  nameText: { most: 2 ** 29, of: "characters of names" },
  edges: { most: 2 ** 23, of: "pairs of caller and callee" },
  windowEntries: { most: 2 ** 25, of: "entries in working-set windows" },
  blocks: { most: 2 ** 23, of: "spans and jumps inside functions" },
  addresses: { most: 2 ** 22, of: "distinct addresses" },
  stackDepth: { most: 2 ** 20, of: "frames in a stack" },
} as const satisfies Record<string, Limit>;

/** Refuses an amount that is past its limit. `where` is a file, or a file and a line. */
export function checkLimit(limit: Limit, amount: number, where: string): void {
  if (amount <= limit.most) return;
  const most = String(limit.most).replace(/\B(?=(\d{3})+$)/g, ",");
  throw new TsreorderError(
    "LIMIT",
    `${where}: past the limit of ${most} ${limit.of}; ` +
      "check that this is the right file, or profile a shorter run",
  );
}
