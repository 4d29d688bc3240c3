// What a personality routine would find for each byte of some code, as text to compare.

import { Cursor } from "../../object/elf/cursor";
import type { Address, Contents, ObjectFile } from "../../object/rewrite/object";
import { demand } from "./fault";
import { type Lookup, stepwise } from "./lookup";
import { demandUnrelocated, OMITTED, readNumber, readPointer, widthOf } from "./pointers";

/** Gives the place in the original at which a landing pad's work starts. */
export type PadOf = (offset: number) => number;

export interface Landings {
  readonly landing: Lookup;
  readonly padAt: Lookup<number | undefined>;
  readonly pads: readonly number[];
}

export const NO_LANDINGS: Landings = {
  landing: () => "no table",
  padAt: () => undefined,
  pads: [],
};

/** The actions of an exception table, and the types that they name. */
class Actions {
  private readonly known = new Map<number, string>([[0, ""]]);

  constructor(
    private readonly object: ObjectFile,
    private readonly contents: Contents,
    private readonly start: number,
    private readonly typeEncoding: number,
    private readonly typesEnd: number,
  ) {}

  /** `action` is as a call site has it: 1 more than the offset of the first record, or 0. */
  describe(action: number): string {
    const text = this.known.get(action) ?? this.chainFrom(this.start + action - 1);
    this.known.set(action, text);
    return text;
  }

  private chainFrom(first: number): string {
    const { contents } = this;
    const seen = new Set<number>();
    let text = "";
    for (let at = first; ; ) {
      demand(!seen.has(at), "actions without an end");
      seen.add(at);
      const record = new Cursor(contents.bytes, at);
      text += this.filter(record.sleb());
      const from = record.at;
      const step = record.sleb();
      demandUnrelocated(contents, at, record.at);
      if (step === 0) return text;
      at = from + step;
    }
  }

  private filter(number: number): string {
    if (number === 0) return " clean up";
    if (number > 0) return ` catch ${this.type(number)}`;
    const start = this.typesEnd - number - 1;
    const list = new Cursor(this.contents.bytes, start);
    let text = ` allow ${number}`;
    for (let index = list.uleb(); index !== 0; index = list.uleb()) text += ` ${this.type(index)}`;
    demandUnrelocated(this.contents, start, list.at);
    return text;
  }

  private type(index: number): string {
    const { contents, typeEncoding } = this;
    const cursor = new Cursor(contents.bytes, this.typesEnd - index * widthOf(typeEncoding));
    const found = readPointer(this.object, contents, cursor, typeEncoding);
    return `${index}=${typeEncoding}:${found?.symbol}+${found?.offset}`;
  }
}

export function readLandings(
  object: ObjectFile,
  { section, offset }: Address,
  padOf: PadOf,
): Landings {
  const contents = object.contents(section);
  const cursor = new Cursor(contents.bytes, offset);
  demand(cursor.u8() === OMITTED, "the landing pads have a base of their own");
  const typeEncoding = cursor.u8();
  const typesDistance = typeEncoding === OMITTED ? 0 : cursor.uleb();
  const typesEnd = cursor.at + typesDistance;
  const siteEncoding = cursor.u8();
  const sites = cursor.part(cursor.uleb());
  demandUnrelocated(contents, offset, cursor.at);
  const actions = new Actions(object, contents, cursor.at, typeEncoding, typesEnd);

  const [starts, texts] = [[0], ["terminate"]];
  const pads: (number | undefined)[] = [undefined];
  while (!sites.isDone) {
    const start = readNumber(sites, siteEncoding);
    const end = start + readNumber(sites, siteEncoding);
    const pad = readNumber(sites, siteEncoding) || undefined;
    const action = actions.describe(sites.uleb());
    demand(start >= starts[starts.length - 1], "call sites are out of order");
    starts.push(start, end);
    texts.push(pad ? `${padOf(pad)}${action}` : "go on", "terminate");
    pads.push(pad, undefined);
  }
  return {
    landing: stepwise(starts, texts),
    padAt: stepwise(starts, pads),
    pads: pads.filter((pad) => pad !== undefined),
  };
}
