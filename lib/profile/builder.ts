import type { Profile, ProfileFunction } from "./profile";

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

interface Call {
  readonly from: number;
  readonly to: number;
  count: number;
  /** Over the calls whose site is known. */
  located: number;
  offsetSum: number;
}

const PAIR_BASE = 2 ** 26;

/** Collects a profile, summing whatever is said twice. */
export class ProfileBuilder {
  private readonly ids = new Map<string, number>();
  private readonly functions: Mutable<ProfileFunction>[] = [];
  private readonly calls = new Map<number, Call>();
  private readonly starts: number[] = [0];
  private readonly members: number[] = [];
  private readonly weights: number[] = [];
  private readonly startup = new Set<number>();

  constructor(readonly source: string) {}

  /** The index of a function, which is added if it is new. */
  functionId(name: string, file = "", binary = ""): number {
    const key = `${name}\0${file}\0${binary}`;
    let id = this.ids.get(key);
    if (id === undefined) {
      id = this.functions.push({ name, file, binary, size: 0, entries: 0, time: 0 }) - 1;
      this.ids.set(key, id);
    }
    return id;
  }

  setSize(id: number, size: number): void {
    this.functions[id].size = size;
  }

  addEntries(id: number, count: number): void {
    this.functions[id].entries += count;
  }

  addTime(id: number, time: number): void {
    this.functions[id].time += time;
  }

  /** Self calls and zero counts add nothing. `offset` is the call site's, in the caller. */
  addCall(from: number, to: number, count: number, offset = -1): void {
    if (from === to || count <= 0) return;
    const key = from * PAIR_BASE + to;
    let call = this.calls.get(key);
    if (!call) {
      call = { from, to, count: 0, located: 0, offsetSum: 0 };
      this.calls.set(key, call);
    }
    call.count += count;
    if (offset < 0) return;
    call.located += count;
    call.offsetSum += offset * count;
  }

  /** `members` holds each function at most once. */
  addWindow(members: Iterable<number>, weight = 1): void {
    for (const id of members) this.members.push(id);
    this.starts.push(this.members.length);
    this.weights.push(weight);
  }

  /** Notes that a function ran. Only the first time counts. */
  addStartup(id: number): void {
    this.startup.add(id);
  }

  build(): Profile {
    const calls = [...this.calls.values()];
    return {
      source: this.source,
      functions: this.functions,
      calls: {
        from: Uint32Array.from(calls, (call) => call.from),
        to: Uint32Array.from(calls, (call) => call.to),
        count: Float64Array.from(calls, (call) => call.count),
        offset: Int32Array.from(calls, (call) =>
          call.located ? call.offsetSum / call.located : -1,
        ),
      },
      windows: {
        starts: Uint32Array.from(this.starts),
        members: Uint32Array.from(this.members),
        weights: Float64Array.from(this.weights),
      },
      startup: Uint32Array.from(this.startup),
    };
  }
}
