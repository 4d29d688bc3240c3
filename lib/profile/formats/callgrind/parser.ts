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
import { Expected, type LineParser, type TextFormat } from "../../format";
import type { Line } from "../../line";
import { CostScanner, startsCostLine } from "./costs";
import {
  cleanFunction,
  cleanPath,
  type Name,
  Names,
  parseSpecification,
  type Specification,
} from "./names";

const OPENING =
  /^(?:(?:version|creator|pid|cmd|part|thread|desc|positions|events?):|(?:ob|fl|fn)=)/;
const HEADER = /^([A-Za-z][A-Za-z0-9]*):(.*)$/s;
const POSITIONS = /^(?:instr\b\s*)?(?:bb\b\s*)?(?:line)?$/;
const [CALLS, JUMP, CONDITIONAL_JUMP] = ["calls=", "jump=", "jcnd="].map((key) => Buffer.from(key));
const CALLEE = Buffer.from("cfn=(");
const [CALLS_OPENING, CALLEE_OPENING] = [CALLS.readInt32BE(), CALLEE.readInt32BE()];
const LONGEST_OPENING = CALLS.length;
const [LINE_FEED, CLOSE] = Buffer.from("\n)");
/** Instructions executed: the steadiest measure of time, where there is a choice. */
const TIME_EVENT = "Ir";
const NONE = -1;

export const callgrind: TextFormat = {
  kind: "text",
  name: "callgrind",
  detect: (lines) => OPENING.test(lines[0]) || lines.some((line) => line.startsWith("events:")),
  parser: (profile) => new CallgrindParser(profile),
};

class CallgrindParser implements LineParser {
  private readonly costs = new CostScanner();
  private readonly binaries: Names;
  private readonly files: Names;
  private readonly functions: Names;
  /** The lowest address seen in each function. Callgrind writes a function's entry first. */
  private readonly starts = new Map<number, number>();

  private binary = "";
  private file = "";
  /** Differs from `file` within inlined code. */
  private lineFile = "";
  private current = NONE;
  private start = Number.POSITIVE_INFINITY;

  private calleeBinary: string | undefined;
  private calleeFile: string | undefined;
  private callee = NONE;
  /** The count of a `calls=` line whose second line is still to come. */
  private calls = NONE;

  /** Callgrind itself ends each part with its totals, which shows a file that was cut short. */
  private writesTotals = false;
  private awaitsTotals = false;

  /** The buffer that was last skimmed, and how far a line in it is sure to be whole. */
  private chunk: Buffer | undefined;
  private chunkEnd = 0;

  constructor(private readonly profile: ProfileBuilder) {
    this.binaries = new Names(profile.source, cleanPath);
    this.files = new Names(profile.source, cleanPath);
    this.functions = new Names(profile.source, cleanFunction);
  }

  line(line: Line): void {
    if (startsCostLine(line.bytes[line.start])) {
      this.costs.scan(line);
      if (this.current === NONE) throw new Expected("an 'fn=' line before the first cost");
      this.addCost();
      return;
    }
    this.expectNoCall();
    if (line.startsWith(CALLS)) {
      if (this.callee === NONE) throw new Expected("a 'cfn=' line before 'calls='");
      this.calls = this.costs.callCount(line, line.start + CALLS.length);
    } else if (!line.startsWith(JUMP) && !line.startsWith(CONDITIONAL_JUMP)) {
      const specification = parseSpecification(line);
      if (specification) this.specify(specification);
      else this.header(line.text());
    }
  }

  /** Costs, calls, and callees that have been named before: nine lines in ten. */
  skim(line: Line): void {
    const { bytes, view } = line;
    if (this.current === NONE || this.costs.events === 0 || line.rawEnd === bytes.length) return;
    if (bytes[line.rawEnd] !== LINE_FEED) return;
    if (this.chunk !== bytes) this.chunkEnd = bytes.lastIndexOf(LINE_FEED) - LONGEST_OPENING;
    this.chunk = bytes;
    let end = line.rawEnd;
    let lines = 0;
    for (; end < this.chunkEnd; lines++) {
      const opening = view.getInt32(end + 1);
      const next =
        opening === CALLEE_OPENING
          ? this.skimCallee(bytes, end + 1 + CALLEE.length)
          : opening === CALLS_OPENING
            ? this.skimCalls(bytes, end + 1 + CALLS.length)
            : this.skimCost(bytes, end + 1);
      if (next === NONE) break;
      end = next;
    }
    line.pass(lines, end);
  }

  end(): void {
    this.expectNoCall();
    if (this.awaitsTotals) throw new Expected("the 'totals:' line that ends a complete profile");
  }

  private expectNoCall(): void {
    if (this.calls !== NONE) throw new Expected("the position of the call, after 'calls='");
  }

  private skimCost(bytes: Buffer, start: number): number {
    const end = this.costs.scanPlain(bytes, start);
    if (end !== NONE) this.addCost();
    return end;
  }

  private skimCalls(bytes: Buffer, start: number): number {
    const { costs } = this;
    if (this.calls !== NONE || this.callee === NONE) return NONE;
    if (bytes[start - 2] !== CALLS[4] || bytes[start - 1] !== CALLS[5]) return NONE;
    const end = costs.scanPlainCall(bytes, start);
    if (end !== NONE) this.calls = costs.number;
    return end;
  }

  private skimCallee(bytes: Buffer, start: number): number {
    const { costs } = this;
    if (this.calls !== NONE || bytes[start - 1] !== CALLEE[4]) return NONE;
    const close = costs.scanNumber(bytes, start);
    if (close === NONE || bytes[close] !== CLOSE || bytes[close + 1] !== LINE_FEED) return NONE;
    const name = this.functions.known(costs.number);
    if (!name) return NONE;
    this.nameCallee(name);
    return close + 1;
  }

  private addCost(): void {
    const { costs } = this;
    if (costs.hasAddresses && costs.address < this.start) {
      this.start = costs.address;
      this.starts.set(this.current, this.start);
    }
    if (this.calls === NONE) {
      this.profile.addTime(this.current, costs.time);
      return;
    }
    const offset = costs.hasAddresses ? costs.address - this.start : NONE;
    this.profile.addCall(this.current, this.callee, this.calls, offset);
    this.profile.addEntries(this.callee, this.calls);
    this.calls = NONE;
  }

  private specify(line: Specification): void {
    switch (line.key) {
      case "cfn":
        this.nameCallee(this.functions.resolve(line));
        break;
      case "cfi":
      case "cfl":
        this.calleeFile = this.files.resolve(line).text;
        break;
      case "cob":
        this.calleeBinary = this.binaries.resolve(line).text;
        break;
      case "fn":
        this.enter(this.functions.resolve(line));
        break;
      case "fl":
        this.file = this.lineFile = this.files.resolve(line).text;
        break;
      case "fi":
      case "fe":
        this.lineFile = this.files.resolve(line).text;
        break;
      case "ob":
        this.binary = this.binaries.resolve(line).text;
        break;
      // Callgrind counts a jump into another function as a call, so jumps only define names.
      case "jfi":
        this.files.resolve(line);
        break;
      case "jfn":
      case "frfn":
        this.functions.resolve(line);
        break;
    }
  }

  private idOf(name: Name, file: string, binary: string): number {
    if (name.id === NONE || name.file !== file || name.binary !== binary) {
      name.id = this.profile.functionId(name.text, file, binary);
      name.file = file;
      name.binary = binary;
    }
    return name.id;
  }

  private nameCallee(name: Name): void {
    const file = this.calleeFile ?? this.lineFile;
    this.callee = this.idOf(name, file, this.calleeBinary ?? this.binary);
    this.calleeFile = this.calleeBinary = undefined;
  }

  private enter(name: Name): void {
    this.current = this.idOf(name, this.file, this.binary);
    this.start = this.starts.get(this.current) ?? Number.POSITIVE_INFINITY;
    this.lineFile = this.file;
    this.calleeFile = this.calleeBinary = undefined;
    this.awaitsTotals = this.writesTotals;
  }

  private header(text: string): void {
    const match = HEADER.exec(text);
    if (!match) throw new Expected("a cost, a line such as 'fn=name', or one such as 'events: Ir'");
    const value = match[2].trim();
    switch (match[1]) {
      case "version":
        if (!/^[01](\.|$)/.test(value)) throw new Expected("version 1 of the format");
        break;
      case "creator":
        this.writesTotals = value.startsWith("callgrind-");
        break;
      case "totals":
        this.awaitsTotals = false;
        break;
      case "positions":
        if (value === "" || !POSITIONS.test(value)) throw new Expected("'instr', 'bb' or 'line'");
        this.costs.positions = value.split(/\s+/).length;
        this.costs.hasAddresses = value.startsWith("instr");
        break;
      case "events": {
        if (value === "") throw new Expected("the names of the events");
        const events = value.split(/\s+/);
        this.costs.events = events.length;
        this.costs.timeEvent = Math.max(0, events.indexOf(TIME_EVENT));
        break;
      }
    }
  }
}
