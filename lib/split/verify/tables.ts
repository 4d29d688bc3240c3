// What an unwinder and a personality routine would find for each byte of some code, as text to compare.
// This is a second reading of both formats, on purpose: it shares nothing with the writer's.

import { Cursor } from "../../object/elf/cursor";
import type { Contents, ObjectFile } from "../../object/rewrite/object";
import { demand } from "./fault";

/** Gives a value for each offset. */
export type Lookup<T = string> = (offset: number) => T;

/** Gives the place in the original at which a landing pad's work starts. */
export type PadOf = (offset: number) => number;

export interface Tables {
  readonly unwinding: Lookup;
  readonly landing: Lookup;
  /** The top of the frame is `offset` above a register, by its number in DWARF; -1 if it is not so. */
  readonly frameAt: Lookup<Frame>;
  readonly padAt: Lookup<number | undefined>;
  readonly pads: readonly number[];
}

interface Frame {
  readonly register: number;
  readonly offset: number;
}

const NO_LANDINGS = { landing: () => "no table", padAt: () => undefined, pads: [] };
const NO_FRAME: Frame = { register: -1, offset: 0 };

interface Description {
  readonly table: Contents;
  readonly isEh: boolean;
  /** At its first address. */
  readonly entry: Cursor;
  readonly common: number;
}

function encoded(cursor: Cursor, encoding: number): number {
  const form = encoding & 15;
  if (form === 1) return cursor.uleb();
  demand([0, 3, 4, 11, 12].includes(form), "an unknown encoding");
  return cursor.unsigned(form === 3 || form === 11 ? 4 : 8);
}

function stepwise<T>(starts: readonly number[], values: readonly T[]): Lookup<T> {
  return (offset) => {
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (starts[middle] <= offset) low = middle;
      else high = middle;
    }
    return values[low];
  };
}

/** The operands of the instructions that give a register a rule: `n` is a number, `b` a block. */
const RULES: Record<number, string | undefined> = {
  5: "n",
  7: "",
  8: "",
  9: "n",
  16: "b",
  17: "n",
  20: "n",
  21: "n",
  22: "b",
};

function runPrograms(
  programs: readonly Cursor[],
  factor: number,
): Pick<Tables, "unwinding" | "frameAt"> {
  let row = { base: "", offset: 0, rules: [] as string[] };
  let [first, at, pushed] = [row, 0, 0];
  const [saved, starts, texts] = [[] as (typeof row)[], [] as number[], [] as string[]];
  const frames: Frame[] = [];
  const close = (step: number): void => {
    starts.push(at);
    frames.push(
      row.base[0] === "r" ? { register: Number(row.base.slice(1)), offset: row.offset } : NO_FRAME,
    );
    texts.push(
      `${row.base} ${row.offset} ${pushed} ${row.rules.map((rule, n) => (rule ? `${n}:${rule} ` : "")).join("")}`,
    );
    at += step;
  };
  const give = (register: number, rule: string): void => {
    demand(register < 256, "an unknown register");
    row = { ...row, rules: row.rules.slice() };
    row.rules[register] = rule;
  };
  for (const cursor of programs) {
    const block = (): string => cursor.bytes.toString("hex", cursor.skip(cursor.uleb()), cursor.at);
    while (!cursor.isDone) {
      const opcode = cursor.u8();
      const operands = RULES[opcode];
      if (opcode >= 0xc0 || opcode === 6) {
        const register = opcode === 6 ? cursor.uleb() : opcode - 0xc0;
        give(register, first.rules[register] ?? "");
      } else if (opcode >= 0x80) give(opcode - 0x80, `5 ${cursor.uleb()}`);
      else if (opcode >= 0x40) close(opcode - 0x40);
      else if (opcode >= 2 && opcode <= 4) close(cursor.unsigned(1 << (opcode - 2)));
      else if (operands !== undefined)
        give(cursor.uleb(), `${opcode} ${operands === "n" ? cursor.uleb() : operands && block()}`);
      else if (opcode === 10) saved.push(row);
      else if (opcode === 11) row = saved.pop() ?? first;
      else if (opcode === 12) row = { ...row, base: `r${cursor.uleb()}`, offset: cursor.uleb() };
      else if (opcode === 13) row = { ...row, base: `r${cursor.uleb()}` };
      else if (opcode === 14) row = { ...row, offset: cursor.uleb() };
      else if (opcode === 15) row = { ...row, base: block(), offset: 0 };
      else if (opcode === 18)
        row = { ...row, base: `r${cursor.uleb()}`, offset: cursor.sleb() * factor };
      else if (opcode === 19) row = { ...row, offset: cursor.sleb() * factor };
      else if (opcode === 0x2e) pushed = cursor.uleb();
      else demand(opcode === 0, "an unknown unwind instruction");
    }
    if (cursor === programs[0]) first = row;
  }
  close(0);
  return { unwinding: stepwise(starts, texts), frameAt: stepwise(starts, frames) };
}

export class TableReader {
  private readonly descriptions = new Map<number, Description[]>();

  constructor(private readonly object: ObjectFile) {
    for (let index = 1; index < object.elf.sectionCount; index++) {
      const isEh = object.elf.sectionNameStartsWith(index, ".eh_frame\0");
      if (!isEh && !object.elf.sectionNameStartsWith(index, ".debug_frame\0")) continue;
      const table = object.contents(index);
      for (const all = new Cursor(table.bytes); !all.isDone; ) {
        const entry = all.part(all.unsigned(4));
        const [at, id] = [entry.at, entry.unsigned(4)];
        const begin = table.relocations.at(entry.at);
        if (id === (isEh ? 0 : 0xffffffff) || !begin) continue;
        const common = isEh ? at - id : (table.relocations.at(at)?.addend ?? id);
        const { section } = object.addressOf(begin);
        this.descriptions.set(section, [
          ...(this.descriptions.get(section) ?? []),
          { table, isEh, entry, common },
        ]);
      }
    }
  }

  of(section: number, padOf: PadOf): Tables {
    const all = (this.descriptions.get(section) ?? []).map((each) =>
      this.read(each, section, padOf),
    );
    const joined = (kind: "unwinding" | "landing"): Lookup =>
      all.length === 1 ? all[0][kind] : (offset) => all.map((each) => each[kind](offset)).join("|");
    const { padAt, pads } = all.find((each) => each.pads.length > 0) ?? NO_LANDINGS;
    const frameAt = all[0]?.frameAt ?? (() => NO_FRAME);
    return { unwinding: joined("unwinding"), landing: joined("landing"), frameAt, padAt, pads };
  }

  private read(
    { table, entry: found, common }: Description,
    section: number,
    padOf: PadOf,
  ): Tables {
    const { object } = this;
    const entry = new Cursor(found.bytes, found.at, found.end);
    const outer = new Cursor(table.bytes, common);
    const cie = outer.part(outer.unsigned(4));
    const [, version, letters] = [cie.skip(4), cie.u8(), cie.text()];
    const [, , factor] = [cie.skip(version === 4 ? 2 : 0), cie.uleb(), cie.sleb(), cie.uleb()];
    const data = cie.part(letters ? cie.uleb() : 0);
    const encodings: Record<string, number> = { R: 0, L: 0xff };
    for (const letter of letters.slice(1)) {
      encodings[letter] = data.u8();
      if (letter === "P") encoded(data, encodings.P);
    }
    const begin = this.pointer(table, entry, encodings.R);
    const size = encoded(entry, encodings.R);
    demand(
      begin?.offset === 0 && size === object.elf.sectionSize(section),
      "the unwind entry has other bounds",
    );
    const own = entry.part(letters ? entry.uleb() : 0);
    const lsda = encodings.L === 0xff ? undefined : this.pointer(table, own, encodings.L);
    const rows = runPrograms([cie, entry], factor);
    return {
      unwinding: (offset) => `${table.index} ${common} ${rows.unwinding(offset)}`,
      frameAt: rows.frameAt,
      ...(lsda ? this.readLsda(object.contents(lsda.section), lsda.offset, padOf) : NO_LANDINGS),
    };
  }

  /** The relocation must be of the kind that the encoding says. */
  private pointer(
    { relocations }: Contents,
    cursor: Cursor,
    encoding: number,
  ): { section: number; offset: number; symbol: number } | undefined {
    const [start, relocation] = [cursor.at, relocations.at(cursor.at)];
    const stored = encoded(cursor, encoding);
    const isRelative = (encoding & 0x70) === 0x10;
    const kinds = cursor.at - start === 4 ? (isRelative ? [2] : [10, 11]) : isRelative ? [24] : [1];
    demand(
      relocation ? kinds.includes(relocation.type) : stored === 0,
      "a pointer is relocated wrongly",
    );
    return relocation && { ...this.object.addressOf(relocation), symbol: relocation.symbol };
  }

  private readLsda(
    contents: Contents,
    offset: number,
    padOf: PadOf,
  ): Pick<Tables, "landing" | "padAt" | "pads"> {
    const { bytes } = contents;
    const cursor = new Cursor(bytes, offset);
    demand(cursor.u8() === 0xff, "the landing pads have a base of their own");
    const typeEncoding = cursor.u8();
    const types = typeEncoding === 0xff ? 0 : cursor.uleb() + cursor.at;
    const siteEncoding = cursor.u8();
    const sites = cursor.part(cursor.uleb());
    const typeWidth = [3, 11].includes(typeEncoding & 15) ? 4 : 8;
    const type = (index: number): string => {
      const found = this.pointer(
        contents,
        new Cursor(bytes, types - index * typeWidth),
        typeEncoding,
      );
      return `${index}=${typeEncoding}:${found?.symbol}+${found?.offset}`;
    };
    const known = new Map<number, string>();
    const actions = (first: number): string => {
      let text = "";
      for (let at = cursor.at + first - 1, left = bytes.length; first > 0; left--) {
        demand(left > 0, "actions without an end");
        const record = new Cursor(bytes, at);
        const filter = record.sleb();
        text += filter > 0 ? ` catch ${type(filter)}` : ` filter ${filter}`;
        const allowed = new Cursor(bytes, filter < 0 ? types - filter - 1 : bytes.length);
        for (let index = filter < 0 ? allowed.uleb() : 0; index !== 0; index = allowed.uleb())
          text += ` ${type(index)}`;
        const [from, step] = [record.at, record.sleb()];
        if (step === 0) break;
        at = from + step;
      }
      return text;
    };
    const [starts, texts] = [[0], ["terminate"]];
    const pads: (number | undefined)[] = [undefined];
    while (!sites.isDone) {
      const [start, length, pad] = [0, 1, 2].map(() => encoded(sites, siteEncoding));
      const action = sites.uleb();
      demand(start >= starts[starts.length - 1], "call sites are out of order");
      if (!known.has(action)) known.set(action, actions(action));
      starts.push(start, start + length);
      texts.push(pad ? `${padOf(pad)}${known.get(action)}` : "go on", "terminate");
      pads.push(pad || undefined, undefined);
    }
    return {
      landing: stepwise(starts, texts),
      padAt: stepwise(starts, pads),
      pads: pads.filter((pad) => pad !== undefined),
    };
  }
}
