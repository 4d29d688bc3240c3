// Working sets and an order of first execution, from samples in time order. A window is what one
// thread ran over a short run of samples. Sampling sees far less than `tsreorder record` does, but
// it still tells the phases of a program apart, which a call graph cannot.

import type { ProfileBuilder } from "./builder";

/** A window ends after this many samples, which is 16 ms at perf's default rate, */
const WINDOW_SAMPLES = 64;
/** or once it holds this many functions: larger working sets made worse layouts. */
const WINDOW_FUNCTIONS = 400;
/** Callers beyond this many frames have been waiting too long to be part of the working set. */
const RECENT_FRAMES = 8;
/** Past this many windows, every other one goes, so that those kept span the whole run evenly. */
const MOST_WINDOWS = 8192;
/** Past this many threads with a window open, all their windows end. */
const MOST_THREADS = 1024;
/** perf lets the odd sample slip; a file with more steps back in time than this was re-sorted. */
const TOLERATED_DISORDER = 0.01;

interface Window {
  readonly members: Set<number>;
  samples: number;
}

export class Timeline {
  private readonly open = new Map<string, Window>();
  private kept: Window[] = [];
  private closed = 0;
  private stride = 1;

  private readonly firstSeen: number[] = [];
  private readonly isSeen: boolean[] = [];
  private sawStart = false;
  private samples = 0;
  private stepsBack = 0;
  private time = 0;

  /** Whether the run is young enough for a sign of the program's start to mean something. */
  get isYoung(): boolean {
    return this.samples < WINDOW_SAMPLES;
  }

  /** Without this, sampling may have begun at any point, and first seen is not first run. */
  noteProgramStart(): void {
    this.sawStart = true;
  }

  /** `stack` is innermost first. `branched` holds what ran just before the sample, earliest first. */
  addSample(
    thread: string,
    time: number,
    stack: readonly number[],
    branched: readonly number[],
  ): void {
    if (stack.length + branched.length === 0) return;
    const wantsFirsts = this.sawStart || this.isYoung;
    this.samples++;
    if (time < this.time) this.stepsBack++;
    this.time = time;
    let window = this.open.get(thread);
    if (!window) {
      if (this.open.size >= MOST_THREADS) this.closeAll();
      window = { members: new Set(), samples: 0 };
      this.open.set(thread, window);
    }
    for (let i = stack.length - 1; i >= 0; i--) {
      if (wantsFirsts) this.see(stack[i]);
      if (i < RECENT_FRAMES) window.members.add(stack[i]);
    }
    for (const id of branched) {
      if (wantsFirsts) this.see(id);
      if (window.members.size < WINDOW_FUNCTIONS) window.members.add(id);
    }
    if (++window.samples < WINDOW_SAMPLES && window.members.size < WINDOW_FUNCTIONS) return;
    this.open.delete(thread);
    this.close(window);
  }

  writeTo(profile: ProfileBuilder): void {
    if (this.stepsBack > this.samples * TOLERATED_DISORDER) return;
    this.closeAll();
    for (const { members, samples } of this.kept) profile.addWindow([...members], samples);
    if (this.sawStart) for (const id of this.firstSeen) profile.addStartup(id);
  }

  private see(id: number): void {
    while (this.isSeen.length <= id) this.isSeen.push(false);
    if (!this.isSeen[id]) this.firstSeen.push(id);
    this.isSeen[id] = true;
  }

  private closeAll(): void {
    for (const window of this.open.values()) this.close(window);
    this.open.clear();
  }

  private close(window: Window): void {
    if (this.closed++ % this.stride === 0) this.kept.push(window);
    if (this.kept.length < MOST_WINDOWS) return;
    this.kept = this.kept.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }
}
