// An archive's index, which says for each symbol where the member that defines it starts.
//
//   GNU  The count of symbols, the position of each one's member, and their names. Big-endian.
//   BSD  The size of a table of pairs, the pairs (a name's offset and a member's position), the size of
//        the names, and the names. Little-endian.

interface Format {
  readonly isBsd: boolean;
  /** Of a number, in bytes. */
  readonly width: number;
}

/** By the name of the entry that holds the index. */
const FORMATS = new Map<string, Format>([
  ["/", { isBsd: false, width: 4 }],
  ["/SYM64/", { isBsd: false, width: 8 }],
  ["__.SYMDEF", { isBsd: true, width: 4 }],
  ["__.SYMDEF SORTED", { isBsd: true, width: 4 }],
  ["__.SYMDEF_64", { isBsd: true, width: 8 }],
  ["__.SYMDEF_64 SORTED", { isBsd: true, width: 8 }],
]);

export interface Index {
  readonly format: Format;
  readonly bytes: Buffer;
  /** For each symbol: where its name, which ends with NUL, starts in `bytes`. */
  readonly names: readonly number[];
  /** For each symbol: where its member's header starts in the archive. */
  readonly headers: readonly number[];
}

export function isIndexName(name: string): boolean {
  return FORMATS.has(name);
}

/** `slot` counts numbers from the start of the index. */
function readNumber(bytes: Buffer, { isBsd, width }: Format, slot: number): number {
  const at = slot * width;
  if (width === 4) return isBsd ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
  return Number(isBsd ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
}

function writeNumber(bytes: Buffer, { isBsd, width }: Format, slot: number, value: number): void {
  const at = slot * width;
  if (width === 4 && isBsd) bytes.writeUInt32LE(value, at);
  else if (width === 4) bytes.writeUInt32BE(value, at);
  else if (isBsd) bytes.writeBigUInt64LE(BigInt(value), at);
  else bytes.writeBigUInt64BE(BigInt(value), at);
}

function slotOfHeader({ isBsd }: Format, symbol: number): number {
  return isBsd ? 2 + 2 * symbol : 1 + symbol;
}

/** `name` is that of the entry whose contents are `bytes`. Undefined if they are damaged. */
export function readIndex(name: string, bytes: Buffer): Index | undefined {
  const format = FORMATS.get(name);
  if (!format || bytes.length < format.width) return undefined;
  const { isBsd, width } = format;
  const first = readNumber(bytes, format, 0);
  const count = isBsd ? first / (2 * width) : first;
  const namesAt = width * slotOfHeader(format, count);
  if (!Number.isInteger(count) || namesAt > bytes.length) return undefined;
  const [names, headers]: number[][] = [[], []];
  let nextName = namesAt;
  for (let symbol = 0; symbol < count; symbol++) {
    const slot = slotOfHeader(format, symbol);
    const start = isBsd ? namesAt + readNumber(bytes, format, slot - 1) : nextName;
    const end = bytes.indexOf(0, start);
    if (end < 0) return undefined;
    names.push(start);
    headers.push(readNumber(bytes, format, slot));
    nextName = end + 1;
  }
  return { format, bytes, names, headers };
}

/** The bytes of the same index, with other positions for its members. */
export function withHeaders({ format, bytes }: Index, headers: readonly number[]): Buffer {
  const changed = Buffer.from(bytes);
  for (const [symbol, header] of headers.entries())
    writeNumber(changed, format, slotOfHeader(format, symbol), header);
  return changed;
}
