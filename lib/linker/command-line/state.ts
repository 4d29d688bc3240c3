// The options that hold for the inputs after them, such as -Bstatic and --whole-archive.

import { type Traits, traitsOf } from "../traits";
import type { Argument } from "./arguments";

export interface State {
  readonly isStatic: boolean;
  readonly isWhole: boolean;
  /** After `-b binary`, a file is data, whatever it holds. */
  readonly isRaw: boolean;
}

const STATIC = ["Bstatic", "dn", "non_shared"];
const DYNAMIC = ["Bdynamic", "dy", "call_shared"];
/** Under gold these hold for the whole link, and under the others only until -Bdynamic. */
const IMPLY_STATIC = ["static", "nmagic", "omagic"];

export function isRawFormat(format: string): boolean {
  return !/^(elf|default$)/.test(format);
}

export class States {
  private readonly traits: Traits;
  private state: State;
  private readonly saved: State[] = [];
  private readonly isAllStatic: boolean;

  constructor(args: readonly Argument[], linker: string) {
    this.traits = traitsOf(linker);
    const format = (this.traits.heedsGnuTarget && process.env.GNUTARGET) || "default";
    this.state = { isStatic: false, isWhole: false, isRaw: isRawFormat(format) };
    const lastMagic = (magic: string): string | undefined =>
      args.findLast(({ name }) => name === magic || name === `no-${magic}`)?.name;
    this.isAllStatic =
      this.traits.isStaticThroughout && IMPLY_STATIC.some((name) => lastMagic(name) === name);
  }

  get current(): State {
    return this.isAllStatic ? { ...this.state, isStatic: true } : this.state;
  }

  take({ name, value }: Argument): void {
    const { state, traits } = this;
    const impliesStatic = !traits.isStaticThroughout && IMPLY_STATIC.includes(name);
    if (STATIC.includes(name) || impliesStatic) this.state = { ...state, isStatic: true };
    else if (DYNAMIC.includes(name)) this.state = { ...state, isStatic: false };
    else if (name === "a") this.state = { ...state, isStatic: value === "archive" };
    else if (name === "whole-archive") this.state = { ...state, isWhole: true };
    else if (name === "no-whole-archive") this.state = { ...state, isWhole: false };
    else if (name === "format") this.state = { ...state, isRaw: isRawFormat(value) };
    else if (name === "push-state") this.saved.push(state);
    else if (name === "pop-state") this.pop();
  }

  private pop(): void {
    const earlier = this.saved.pop() ?? this.state;
    this.state = this.traits.popsFormat ? earlier : { ...earlier, isRaw: this.state.isRaw };
  }
}
