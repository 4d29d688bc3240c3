// Callgrind's format, from "Callgrind Format Specification" in the Valgrind manual. It has exact
// call counts and costs, and needs no special build. Cachegrind writes a subset of it.
//
//   events: Ir        what the costs count
//   ob=(1) /bin/app   the binary, source file and function of what follows;
//   fl=(1) app.c      "(1) name" defines a number, and "(1)" alone uses it
//   fn=(1) main
//   16 20             line 16 cost 20
//   cfn=(2) parse     main called parse,
//   calls=3 50        three times,
//   16 400            from line 16, at a cost that is the callee's and not main's

import type { ProfileBuilder } from "../../builder";
import { CallTable } from "../../call-table";
import { Expected, type LineParser, type TextFormat } from "../../format";
import { checkLimit, LIMITS } from "../../limits";
import type { Line } from "../../line";
import type { OddLines } from "../../odd-lines";
import { InstructionCounts } from "./blocks";
import { CostScanner, ODD, startsCostLine } from "./costs";
import { detectCallgrind } from "./detect";
import { parseSpecification } from "./names";
import { NONE, Scope } from "./scope";

const HEADER = /^([A-Za-z][A-Za-z0-9]*):(.*)$/s;
/** Xdebug puts a row of equals signs between the runs that it appends to a file. */
const SEPARATOR = /^={4}/;
/** The depth of recursion, which old versions of Callgrind wrote. */
const RECURSION = /^rec=/;
const POSITIONS = /^(?:instr\b\s*)?(?:bb\b\s*)?(?:line)?$/;
/** Callgrind writes `jcnd=taken/executed`, and its manual describes `jcnd=executed taken`. */
const CALL_OR_JUMP = /^(calls|jump|jcnd)=\s?(?:(?<=jcnd=)\d+ )?(\d{1,20})(?:\/\d+)?(?: |$)/;
const CALLS = Buffer.from("calls=");
const CALLEE = Buffer.from("cfn=(");
const [CALLS_OPENING, CALLEE_OPENING] = [CALLS.readInt32BE(), CALLEE.readInt32BE()];
const [LINE_FEED, RETURN, CLOSE, SPACE] = Buffer.from("\n\r) ");
/** Instructions executed: the steadiest measure of time, where there is a choice. */
const TIME_EVENT = "Ir";

export const callgrind: TextFormat = {
  kind: "text",
  name: "callgrind",
  detect: detectCallgrind,
  parser: (profile, odd) => new CallgrindParser(profile, odd),
};

class CallgrindParser implements LineParser {
  private readonly costs = new CostScanner();
  private readonly scope: Scope;
  /** Only while blocks are wanted, and the costs are of single instructions. */
  private instructions: InstructionCounts | undefined;
  private countsInstructions = false;
  /** The lowest address seen in each function. Callgrind writes a function's entry first. */
  private readonly starts = new Map<number, number>();
  private start = Number.POSITIVE_INFINITY;

  /** What the next line of costs gives the position of, if it is not the function's own. */
  private awaited: "calls" | "jump" | "lost call" | undefined;
  private awaitedCount = 0;
  private awaitedTarget = 0;
  /** The costs of the calls that have a count of 0, and whether any call has another. */
  private readonly uncounted = new CallTable();
  private hasCounts = false;

  /** Callgrind itself ends each part with its totals, which shows a file that was cut short. */
  private writesTotals = false;
  private awaitsTotals = false;

  /** The buffer that was last skimmed, and how far a line in it is sure to be whole. */
  private chunk: Buffer | undefined;
  private chunkEnd = 0;

  constructor(
    private readonly profile: ProfileBuilder,
    private readonly odd: OddLines,
  ) {
    this.scope = new Scope(profile);
  }

  line(line: Line): void {
    if (startsCostLine(line.bytes[line.start])) {
      this.costLine(line);
      return;
    }
    if (this.awaited === "calls") {
      this.odd.note(line, "the position of the call, after 'calls='");
      this.addCall(NONE, 0);
    }
    this.awaited = undefined;
    const specification = parseSpecification(line);
    if (!specification) this.otherLine(line);
    else if (!this.scope.specify(specification)) {
      this.odd.note(line, "a number that an earlier line has defined");
    }
    if (specification?.key !== "fn") return;
    this.start = this.starts.get(this.scope.current) ?? Number.POSITIVE_INFINITY;
    this.awaitsTotals = this.writesTotals;
    this.instructions?.endRun();
  }

  /** Costs, calls, and callees that have been named before: nine lines in ten. */
  skim(line: Line): void {
    const { bytes, view } = line;
    if (this.scope.current === NONE || this.costs.events === 0) return;
    if (this.chunk !== bytes) this.chunkEnd = bytes.lastIndexOf(LINE_FEED) - CALLS.length - 1;
    this.chunk = bytes;
    let end = line.rawEnd;
    let lines = 0;
    for (; end < this.chunkEnd; lines++) {
      const start = end + (bytes[end] === RETURN && bytes[end + 1] === LINE_FEED ? 2 : 1);
      const opening = view.getInt32(start);
      const next =
        opening === CALLEE_OPENING
          ? this.skimCallee(bytes, start + CALLEE.length)
          : opening === CALLS_OPENING
            ? this.skimCalls(bytes, start + CALLS.length)
            : this.readCosts(bytes, start);
      if (next === ODD) break;
      end = next;
    }
    line.pass(lines, end);
  }

  end(): void {
    if (this.awaited === "calls") throw new Expected("the position of the call, after 'calls='");
    if (this.awaitsTotals) throw new Expected("the 'totals:' line that ends a complete profile");
    // A sampler, such as pprof, counts no call, and its costs weigh the calls as stacks do. Among
    // counted calls, a count of 0 is for one that began before this part of the profile did.
    const { from, to, count, offset } = this.uncounted.build();
    count.forEach((cost, at) => {
      this.profile.addCall(from[at], to[at], this.hasCounts ? 1 : cost, offset[at]);
    });
    this.instructions?.finish();
  }

  private costLine(line: Line): void {
    const { costs, odd } = this;
    if (costs.events === 0) throw new Expected("an 'events:' line before the first cost");
    const fields = line.text().split(/\s+/);
    if (this.scope.current === NONE) odd.note(line, "an 'fn=' line before the first cost");
    else if (this.readCosts(terminated(fields.join(" ")), 0) === ODD) {
      odd.note(line, "a position, then a cost of 0 or more for each event");
      // Later lines step from its position, and a call that it belongs to still has its count.
      const position = terminated(fields.slice(0, costs.positions).join(" "));
      if (this.readCosts(position, 0) === ODD && this.awaited === "calls") this.addCall(NONE, 0);
      this.awaited = undefined;
    }
  }

  private readCosts(bytes: Buffer, start: number): number {
    const { costs, awaited } = this;
    const end = costs.scan(bytes, start);
    if (end === ODD) return ODD;
    const { current } = this.scope;
    if (costs.hasAddresses && costs.address < this.start) {
      this.start = costs.address;
      this.starts.set(current, this.start);
    }
    if (awaited === undefined || awaited === "jump") {
      this.profile.addTime(current, costs.time);
      if (this.countsInstructions) this.addInstruction();
    } else if (awaited === "calls") {
      this.addCall(costs.hasAddresses ? costs.address - this.start : NONE, costs.time);
    }
    this.awaited = undefined;
    return end;
  }

  private addInstruction(): void {
    const { costs, scope, instructions } = this;
    instructions?.addInstruction(scope.current, costs.address, costs.time);
    if (this.awaited !== "jump") return;
    instructions?.addJump(scope.current, costs.address, this.awaitedTarget, this.awaitedCount);
  }

  private addCall(offset: number, cost: number): void {
    const { current, callee } = this.scope;
    const count = this.awaitedCount;
    if (this.countsInstructions) {
      this.instructions?.addCall(this.costs.address, callee, this.awaitedTarget);
    }
    if (count > 0) {
      this.hasCounts = true;
      this.profile.addCall(current, callee, count, offset);
      this.profile.addEntries(callee, count);
    } else if (cost > 0 && current !== callee) {
      this.uncounted.add(current, callee, cost, offset);
      checkLimit(LIMITS.edges, this.uncounted.size, this.profile.source);
    }
  }

  private await(what: "calls" | "jump", count: number): void {
    this.awaited = what;
    this.awaitedCount = count;
    this.awaitedTarget = this.costs.target;
  }

  private skimCalls(bytes: Buffer, start: number): number {
    const { costs } = this;
    if (this.awaited !== undefined || this.scope.callee === NONE) return ODD;
    if (bytes[start - 2] !== CALLS[4] || bytes[start - 1] !== CALLS[5]) return ODD;
    const space = costs.scanNumber(bytes, start);
    const end = space !== ODD && bytes[space] === SPACE ? costs.scanTarget(bytes, space + 1) : ODD;
    if (end !== ODD) this.await("calls", costs.number);
    return end;
  }

  private skimCallee(bytes: Buffer, start: number): number {
    if (this.awaited !== undefined || bytes[start - 1] !== CALLEE[4]) return ODD;
    const close = this.costs.scanNumber(bytes, start);
    if (close === ODD || bytes[close] !== CLOSE) return ODD;
    if (bytes[close + 1] !== LINE_FEED && bytes[close + 1] !== RETURN) return ODD;
    return this.scope.callKnown(this.costs.number) ? close + 1 : ODD;
  }

  private otherLine(line: Line): void {
    const text = line.text();
    if (/^(?:jump|jcnd)=/.test(text)) this.jumpLine(text, line);
    else if (text.startsWith("calls=")) this.callLine(text, line);
    else if (!this.header(text) && !SEPARATOR.test(text) && !RECURSION.test(text)) {
      this.odd.note(line, "a cost, a line such as 'fn=name', or one such as 'events: Ir'");
    }
  }

  private callLine(text: string, line: Line): void {
    const count = this.countOf(text);
    const isNamed = this.scope.current !== NONE && this.scope.callee !== NONE;
    if (isNamed && count !== ODD) this.await("calls", count);
    else {
      this.odd.note(line, isNamed ? "a count of calls" : "'fn=' and 'cfn=' lines before 'calls='");
      // The cost that follows is not the caller's own.
      this.awaited = "lost call";
    }
  }

  /** Callgrind also counts a jump into another function as a call. */
  private jumpLine(text: string, line: Line): void {
    if (!this.countsInstructions) return;
    const count = this.countOf(text);
    if (count === ODD) this.odd.note(line, "a count of jumps, and their target");
    if (count === ODD || this.scope.jumpsAway) this.instructions?.endRun();
    else this.await("jump", count);
    this.scope.jumpsAway = false;
  }

  /** Of a call or a jump, whose target it scans. */
  private countOf(written: string): number {
    const text = written.replace(/\s+/g, " ");
    const match = CALL_OR_JUMP.exec(text);
    const end = match ? this.costs.scanTarget(terminated(text.slice(match[0].length)), 0) : ODD;
    return end === ODD ? ODD : Number(match?.[2]);
  }

  /** Returns whether the line is one. */
  private header(text: string): boolean {
    const { costs } = this;
    const [, key, written] = HEADER.exec(text) ?? [];
    const value = written?.trim();
    if (key === "version" && !/^[01](\.|$)/.test(value))
      throw new Expected("version 1 of the format");
    if (key === "creator") this.writesTotals = value.startsWith("callgrind-");
    else if (key === "totals") this.awaitsTotals = false;
    else if (key === "positions") {
      if (value === "" || !POSITIONS.test(value)) throw new Expected("'instr', 'bb' or 'line'");
      costs.positions = value.split(/\s+/).length;
      costs.hasAddresses = value.startsWith("instr");
      this.countsInstructions &&= costs.hasAddresses;
    } else if (key === "events") {
      if (value === "") throw new Expected("the names of the events");
      const events = value.split(/\s+/);
      costs.events = events.length;
      costs.timeEvent = Math.max(0, events.indexOf(TIME_EVENT));
      this.countsInstructions =
        this.profile.keepsBlocks && costs.hasAddresses && events.includes(TIME_EVENT);
      if (this.countsInstructions) this.instructions ??= new InstructionCounts(this.profile);
    }
    return key !== undefined;
  }
}

/** As the scanner takes it. */
function terminated(text: string): Buffer {
  return Buffer.from(`${text}\n`);
}
