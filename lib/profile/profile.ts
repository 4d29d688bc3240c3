// What every profile format is read into. A format fills in what it knows and leaves the rest empty.

export interface ProfileFunction {
  /** As the profiler wrote it: a symbol, or a demangled name. */
  readonly name: string;
  /** The source file, which tells statics of one name apart; "" when unknown. */
  readonly file: string;
  /** The program or shared library that holds it; "" when unknown. */
  readonly binary: string;
  /** In bytes; 0 when unknown. */
  readonly size: number;
  /** How often it was entered; 0 when unknown. */
  readonly entries: number;
  /** The cost of its own code, without callees, in the profiler's unit; 0 when unknown. */
  readonly time: number;
}

/** One entry for each pair of different functions, by index into `Profile.functions`. */
export interface Calls {
  readonly from: Uint32Array;
  readonly to: Uint32Array;
  /** Calls or samples; above 0. */
  readonly count: Float64Array;
  /** The mean offset of the call sites in the caller, in bytes; -1 when unknown. */
  readonly offset: Int32Array;
}

/**
 * Working sets: functions that ran at about the same time. Window `w` is
 * `members[starts[w]]` up to `members[starts[w + 1]]`, in the order first seen, each at most once.
 */
export interface Windows {
  readonly starts: Uint32Array;
  readonly members: Uint32Array;
  /** How much of the run each window stands for, relative to the others; above 0. */
  readonly weights: Float64Array;
}

/** An order of the functions, worked out when the profile was written so that links need not. */
export interface StoredLayout {
  /** The algorithm and its revision. Any other reader lays the profile out again. */
  readonly method: string;
  readonly order: Uint32Array;
}

/** Bytes of a function that ran, from `start` up to `end`. Spans may overlap, and then add up. */
export interface Span {
  readonly start: number;
  readonly end: number;
  /** How often, relative to the profile's other spans and jumps; 0 if too seldom to tell. */
  readonly count: number;
}

/** A jump that was taken, from the offset of its instruction to another in the same function. */
export interface Jump {
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

/** What happened inside a function. Both lists are by rising offset. */
export interface Blocks {
  /** Identifies the version of the function that the offsets are for; 0 when unknown. */
  readonly shape: number;
  readonly spans: readonly Span[];
  readonly jumps: readonly Jump[];
}

export interface Profile {
  /** Where it came from, for messages. */
  readonly source: string;
  readonly functions: readonly ProfileFunction[];
  readonly calls: Calls;
  readonly windows: Windows;
  /** Functions in the order of their first execution, each at most once. */
  readonly startup: Uint32Array;
  readonly layout?: StoredLayout;
  /** By index into `functions`. */
  readonly blocks?: ReadonlyMap<number, Blocks>;
  /** What could not be read, and was left out. Each names its file. */
  readonly warnings?: readonly string[];
  /** The binaries and debug files that its addresses were looked up in. */
  readonly symbolFiles?: readonly string[];
}
