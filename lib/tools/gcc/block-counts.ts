// Reads a call graph out of GCC's assembly. With -dA, GCC writes each basic block's count ahead of
// it, after inlining and every other pass, and a call is made as often as its block runs:
//
//           .type   main, @function
//   # BLOCK 2, count:1 (precise) seq:0
//   # PRED: ENTRY [always]  count:1 (precise) (FALLTHRU)
//   # BLOCK 3, count:1000 (adjusted) seq:1
//           call    parse
//
// Counts that are "estimated locally" come from no profile, and a function with only those is left
// out. Text is Latin-1 throughout, so that names keep their bytes.

import { CallFinder } from "./calls";

export interface FunctionCounts {
  readonly name: string;
  entries: bigint;
  /** Of the hottest block, outside the cold part. */
  hottest: bigint;
  /** Of the hottest block in the part split off as `name.cold`; undefined if there is none. */
  coldHottest: bigint | undefined;
  readonly calls: Map<string, bigint>;
}

/** Each target has its own mark for a comment. */
const BLOCK = /^[#/@;!|]+ BLOCK \d+/;
const ENTRY = /^[#/@;!|]+ PRED:.* ENTRY(?: \[[^\]]*\])?(.*)/;
const COUNT = /count:(\d+)(?: \(([^)]*)\))?/;
const INLINE_ASSEMBLY = /^[#/@;!|]+ ?(NO_)?APP$/;
const FUNCTION_TYPE = /^\t\.type\s+([^\s,]+),\s*[@%#]function/;
/** A thunk reaches its target through a label of GCC's own. */
const LABEL_ALIAS = /^\t\.(?:set|thumb_set)\s+(\.L[^\s,]+),\s*([^\s,+]+)$/;
const COLD_SUFFIX = /^\.cold(?:\.\d+)?$/;

/** Undefined when the count is not from a profile. */
function measuredCount(text: string): bigint | undefined {
  const match = COUNT.exec(text);
  if (!match) return undefined;
  if (match[2]?.includes("globally 0")) return 0n;
  return match[2]?.startsWith("estimated") ? undefined : BigInt(match[1]);
}

function greater(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

export class BlockCountReader {
  private readonly measured = new Set<FunctionCounts>();
  private readonly aliases = new Map<string, string>();
  private current: FunctionCounts | undefined;
  private finder = new CallFinder();
  private count = 0n;
  private inInlineAssembly = false;
  private unfinished = "";

  /** Takes the next piece of the text, which may end anywhere. */
  write(text: string): void {
    const lines = text.split("\n");
    lines[0] = this.unfinished + lines[0];
    this.unfinished = lines.pop() ?? "";
    for (const line of lines) this.line(line);
  }

  /** The functions that have a profile, in the order of the text. */
  finish(): FunctionCounts[] {
    this.write("\n");
    return [...this.measured].map((counts) => {
      const calls = new Map<string, bigint>();
      for (const [target, count] of counts.calls) {
        const callee = this.aliases.get(target) ?? target;
        if (callee.startsWith(".L") || callee.startsWith("$L") || callee === counts.name) continue;
        calls.set(callee, (calls.get(callee) ?? 0n) + count);
      }
      return { ...counts, calls };
    });
  }

  private line(line: string): void {
    if (!line.startsWith("\t")) this.comment(line);
    else if (this.inInlineAssembly) return;
    else if (line.startsWith("\t.")) this.directive(line);
    else if (this.current && this.measured.has(this.current)) this.instruction(line, this.current);
  }

  private comment(line: string): void {
    const inline = INLINE_ASSEMBLY.exec(line);
    if (inline) this.inInlineAssembly = !inline[1];
    const current = this.current;
    if (!current) return;
    if (BLOCK.test(line)) {
      const count = measuredCount(line);
      this.count = count ?? 0n;
      if (count !== undefined) this.measured.add(current);
      if (current.coldHottest === undefined) current.hottest = greater(current.hottest, this.count);
      else current.coldHottest = greater(current.coldHottest, this.count);
      return;
    }
    const entry = ENTRY.exec(line);
    if (entry) current.entries = measuredCount(entry[1]) ?? this.count;
  }

  private directive(line: string): void {
    const alias = LABEL_ALIAS.exec(line);
    if (alias) this.aliases.set(alias[1], alias[2]);
    const name = FUNCTION_TYPE.exec(line)?.[1];
    if (name === undefined) return;
    const parent = this.current;
    this.count = 0n;
    if (
      parent &&
      name.startsWith(parent.name) &&
      COLD_SUFFIX.test(name.slice(parent.name.length))
    ) {
      parent.coldHottest = 0n;
      return;
    }
    this.current = { name, entries: 0n, hottest: 0n, coldHottest: undefined, calls: new Map() };
    this.finder = new CallFinder();
  }

  private instruction(line: string, { calls }: FunctionCounts): void {
    const callee = this.finder.calleeOf(line);
    if (callee === undefined || this.count === 0n) return;
    calls.set(callee, (calls.get(callee) ?? 0n) + this.count);
  }
}
