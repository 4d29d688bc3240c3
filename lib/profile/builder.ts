import { BlocksBuilder } from "./blocks";
import { CallTable } from "./call-table";
import { checkLimit, LIMITS } from "./limits";
import type { Blocks, Profile, ProfileFunction, StoredLayout } from "./profile";

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

/** Collects a profile, summing whatever is said twice, and holds it to its limits. */
export class ProfileBuilder {
  layout: StoredLayout | undefined;
  /** For formats that have them ready. The others use `addSpan` and `addJump`. */
  blocks = new Map<number, Blocks>();
  readonly warnings: string[] = [];
  readonly symbolFiles = new Set<string>();

  /** The first function of each name. Few names have another, so most look-ups make no key. */
  private readonly firstIds = new Map<string, number>();
  private readonly otherIds = new Map<string, number>();
  private readonly paths = new Map<string, string>();
  private characters = 0;
  private readonly functions: Mutable<ProfileFunction>[] = [];
  /** Entries, then time, for each function: side by side they stay in the cache. */
  private amounts = new Float64Array(2);
  private readonly calls = new CallTable();
  private readonly starts: number[] = [0];
  private members = new Uint32Array(0);
  private readonly weights: number[] = [];
  private readonly insides = new Map<number, BlocksBuilder>();
  private insideCount = 0;
  private readonly startup = new Set<number>();

  /** `keepsBlocks`: whether to work out what happened inside functions. */
  constructor(
    readonly source: string,
    readonly keepsBlocks = false,
  ) {}

  get isEmpty(): boolean {
    const listed = this.calls.size + this.starts[this.weights.length] + this.startup.size;
    return listed === 0 && this.amounts.every((amount) => amount === 0);
  }

  /** The index of a function, which is added if it is new. */
  functionId(name: string, file = "", binary = ""): number {
    const first = this.firstIds.get(name);
    if (first === undefined) {
      const kept = this.keep(name);
      this.firstIds.set(kept, this.functions.length);
      return this.addFunction(kept, file, binary);
    }
    const known = this.functions[first];
    if (known.file === file && known.binary === binary) return first;
    const key = `${first}\0${file}\0${binary}`;
    const other = this.otherIds.get(key);
    if (other !== undefined) return other;
    this.otherIds.set(this.keep(key), this.functions.length);
    return this.addFunction(known.name, file, binary);
  }

  /** For formats that list each function once, and whose names are no part of a longer string. */
  newFunction(name: string, file: string, binary: string): number {
    this.count(name);
    return this.addFunction(name, file, binary);
  }

  nameOf(id: number): string | undefined {
    return this.functions[id]?.name;
  }

  setSize(id: number, size: number): void {
    this.functions[id].size = size;
  }

  addEntries(id: number, count: number): void {
    this.amounts[2 * id] += count;
  }

  addTime(id: number, time: number): void {
    this.amounts[2 * id + 1] += time;
  }

  /** Self calls and zero counts add nothing. `offset` is the call site's, in the caller. */
  addCall(from: number, to: number, count: number, offset = -1): void {
    if (from === to || count <= 0) return;
    this.calls.add(from, to, count, offset);
    checkLimit(LIMITS.edges, this.calls.size, this.source);
  }

  /**
   * A stack, innermost first, that was sampled `samples` times. `offsets` says where each frame
   * stood in its function, or -1.
   */
  addStack(
    stack: ArrayLike<number>,
    samples: number,
    time: number,
    offsets?: ArrayLike<number>,
    depth = stack.length,
  ): void {
    if (depth > 0) this.addTime(stack[0], time);
    if (samples <= 0) return;
    this.calls.addStack(stack, depth, samples, offsets);
    checkLimit(LIMITS.edges, this.calls.size, this.source);
  }

  addSpan(id: number, start: number, end: number, count: number): void {
    this.addInside(id, (inside) => inside.addSpan(start, end, count));
  }

  addJump(id: number, from: number, to: number, count: number): void {
    this.addInside(id, (inside) => inside.addJump(from, to, count));
  }

  /** `members` holds each function at most once. */
  addWindow(members: ArrayLike<number>, weight = 1): void {
    const start = this.starts[this.weights.length];
    const end = start + members.length;
    this.starts.push(end);
    this.weights.push(weight);
    checkLimit(LIMITS.windowEntries, end + this.weights.length, this.source);
    if (end > this.members.length) {
      const grown = new Uint32Array(2 * end);
      grown.set(this.members);
      this.members = grown;
    }
    this.members.set(members, start);
  }

  /** Notes that a function ran. Only the first time counts. */
  addStartup(id: number): void {
    this.startup.add(id);
  }

  build(): Profile {
    this.functions.forEach((each, id) => {
      each.entries = this.amounts[2 * id];
      each.time = this.amounts[2 * id + 1];
    });
    for (const [id, inside] of this.insides)
      if (inside.size > 0) this.blocks.set(id, inside.build());
    return {
      source: this.source,
      functions: this.functions,
      calls: this.calls.build(),
      windows: {
        starts: Uint32Array.from(this.starts),
        members: this.members.subarray(0, this.starts.at(-1)),
        weights: Float64Array.from(this.weights),
      },
      startup: Uint32Array.from(this.startup),
      ...(this.layout && { layout: this.layout }),
      ...(this.blocks.size > 0 && { blocks: this.blocks }),
      ...(this.warnings.length > 0 && { warnings: this.warnings }),
      ...(this.symbolFiles.size > 0 && { symbolFiles: [...this.symbolFiles] }),
    };
  }

  private addInside(id: number, add: (inside: BlocksBuilder) => void): void {
    if (!this.keepsBlocks) return;
    const inside = this.insides.get(id) ?? new BlocksBuilder();
    this.insides.set(id, inside);
    this.insideCount -= inside.size;
    add(inside);
    this.insideCount += inside.size;
    checkLimit(LIMITS.blocks, this.insideCount, this.source);
  }

  private addFunction(name: string, file: string, binary: string): number {
    checkLimit(LIMITS.functions, this.functions.length + 1, this.source);
    if (2 * this.functions.length === this.amounts.length) {
      const amounts = new Float64Array(2 * this.amounts.length);
      amounts.set(this.amounts);
      this.amounts = amounts;
    }
    this.functions.push({
      name,
      file: this.keepPath(file),
      binary: this.keepPath(binary),
      size: 0,
      entries: 0,
      time: 0,
    });
    return this.functions.length - 1;
  }

  private keepPath(path: string): string {
    let kept = this.paths.get(path);
    if (kept === undefined) {
      kept = this.keep(path);
      this.paths.set(kept, kept);
    }
    return kept;
  }

  private count(text: string): void {
    this.characters += text.length;
    checkLimit(LIMITS.nameText, this.characters, this.source);
  }

  private keep(text: string): string {
    this.count(text);
    // A piece of a line would keep the whole line alive, so this makes a copy.
    return ` ${text}`.slice(1);
  }
}
