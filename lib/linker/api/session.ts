// The state that the plugin API's rules are checked against, and the one place that makes calls.

import { TsreorderError } from "../../support/errors";
import { type Traits, traitsOf } from "../traits";
import { STATUSES, type Status, TAGS, type Tag } from "./abi";
import { type Channel, type Reader, Writer } from "./channel";
import { Frame } from "./frames";

/** `observer` is an onInputFile handler: the linker is not waiting, so nothing may be asked of it. */
export type Hook =
  "onload" | "claim_file" | "observer" | "all_symbols_read" | "new_input" | "cleanup";

export function brokenRule(rule: string): TsreorderError {
  return new TsreorderError("API_RULE", rule);
}

export function checkText(what: string, text: string): string {
  if (typeof text === "string" && text !== "" && !text.includes("\0")) return text;
  throw brokenRule(`${what} must be a string that is not empty and has no NUL`);
}

export function checkInteger(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw brokenRule(`${what} must be a whole number from ${least} to ${most}, not ${value}`);
}

/** The ABI's number for one of a list of names. */
export function numberOf<T extends string>(what: string, value: T, names: readonly T[]): number {
  if (names.includes(value)) return names.indexOf(value);
  throw brokenRule(`${what} must be one of ${names.join(", ")}, not ${String(value)}`);
}

export class PluginSession {
  hook: Hook = "onload";
  /** The file that the running hook was given. */
  file: object | undefined;
  /** How many files the linker has shown so far. */
  filesSeen = 0;
  hasAddedInput = false;
  /** Releases what get_input_file has locked, by path. */
  readonly openFiles = new Map<string, () => void>();

  constructor(
    private readonly channel: Channel,
    readonly linkerName: string,
    readonly apiLevel: number,
    private readonly offered: ReadonlySet<number>,
  ) {}

  get traits(): Traits {
    return traitsOf(this.linkerName);
  }

  offers(tag: Tag): boolean {
    return this.offered.has(TAGS[tag]) && !this.traits.hollowCalls?.test(tag);
  }

  /** Throws unless the linker has the call, and the running hook is one of those that allow it. */
  require(method: string, tag: Tag, hooks: readonly Hook[]): void {
    if (!this.offers(tag)) {
      throw new TsreorderError(
        "UNSUPPORTED",
        `${method} needs ${tag}, which ${this.linkerName} does not offer; ` +
          `ask linker.offers("${tag}") first, or link with gold`,
      );
    }
    if (!hooks.includes(this.hook)) {
      const now = this.hook === "observer" ? "an onInputFile handler" : this.hook;
      throw brokenRule(`${method} is allowed only in ${hooks.join(" or ")}, not in ${now}`);
    }
  }

  request(tag: Tag): Writer {
    return new Writer().u32(TAGS[tag]);
  }

  /** Makes a call and waits for its status and results. */
  attempt(request: Writer): { status: Status; results: Reader } {
    this.channel.send(Frame.Call, request);
    const results = this.channel.receive();
    return { status: STATUSES[results.u32()] ?? "err", results };
  }

  /** Makes a call that must succeed. */
  call(method: string, request: Writer): Reader {
    const { status, results } = this.attempt(request);
    if (status !== "ok") throw this.refusal(method, status);
    return results;
  }

  refusal(method: string, status: Status): TsreorderError {
    const hint = status === "bad_handle" ? "; another plugin has claimed one of the files" : "";
    return new TsreorderError(
      "LINKER",
      `${this.linkerName} refused ${method} with LDPS_${status.toUpperCase()}${hint}`,
    );
  }

  /** Makes a call without waiting for it. The shim fails the link if the linker refuses. */
  tell(request: Writer): void {
    this.channel.send(Frame.CallUnanswered, request);
  }
}
