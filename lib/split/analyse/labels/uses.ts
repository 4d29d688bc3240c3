// Follows a table's address, and what is loaded from it, through the registers and the stack slots of a
// function, to see whether any of it serves for more than a jump. These are all the steps allowed:
//
//     lea    TABLE(%rip), %rdx           the table
//     movslq (%rdx,%rax,4), %rax         a distance, from a relative table
//     add    %rdx, %rax                  a label: that distance, plus that table
//     mov    (%rdx,%rax,8), %rax         a label, from a table of addresses
//     mov    %rdx, 8(%rsp)               any of them, copied or spilled
//     jmp    *%rax                       the jump, which may also read the table itself
//
// C can name a table of addresses, so there every doubt counts against it. It cannot make a table of
// distances. Those are the compiler's own, which leaves them lying in registers when it calls and returns,
// and may then use such a register for a value that is undefined.

import { isCall, isJump, Kind } from "../../../object/x86/decode";
import {
  ARGUMENTS,
  type Effect,
  includes,
  PRESERVED,
  RESULTS,
  Register,
  type RegisterSet,
} from "../../../object/x86/effects";
import { POINTER_SIZE } from "../../../object/x86/relocations";
import { append } from "../../../support/collections";
import { idleRegisters, type Slot, slotOf, spillSlots } from "./frame";
import type { FlowGraph, Instruction } from "./graph";
import type { Mention, Table } from "./tables";

type Value = "table" | "distance" | "label";

/** As an instruction starts, a register or a slot may hold a value. */
interface Fact {
  readonly instruction: Instruction;
  readonly place: Register | Slot;
  readonly value: Value;
  /** Whether it has lain there since before an indirect jump, which may have been all that it was for. */
  readonly isLeftOver: boolean;
  /** Whether it came by a way that may not exist, such as past a call that never returns. */
  readonly isDoubtful: boolean;
}

export interface Uses {
  /** The jumps that take their targets from the table. */
  readonly jumps: Set<Instruction>;
  /** The first instruction found that does anything else with it. */
  other: Instruction | undefined;
}

/** What is known so far of the function's indirect jumps. */
interface Surroundings {
  readonly graph: FlowGraph;
  /** Undefined for one that takes its target from no table. */
  targetsOf(jump: Instruction): readonly Instruction[] | undefined;
  /** The labels that C has names for, and that such a jump may lead to. */
  readonly labels: readonly Instruction[];
}

function isSlot(place: Register | Slot): boolean {
  return place < 0;
}

function isPreserved(place: Register | Slot): boolean {
  return isSlot(place) || includes(PRESERVED, place);
}

/** No label is called. What is, came from an array of functions that was only taken for the table. */
function callsIt({ kind }: Instruction): boolean {
  return kind === Kind.IndirectCall;
}

function doubted(fact: Fact): Fact {
  return { ...fact, isDoubtful: true };
}

/** Notes a fact under a key, unless one that says as much is there. Returns whether it did. */
function noteIfNew<Key>(known: Map<Key, Fact[]>, key: Key, fact: Fact): boolean {
  const saysAsMuch = (other: Fact): boolean =>
    other.place === fact.place &&
    other.value === fact.value &&
    other.isLeftOver <= fact.isLeftOver &&
    other.isDoubtful <= fact.isDoubtful;
  if (known.get(key)?.some(saysAsMuch)) return false;
  append(known, key, fact);
  return true;
}

class Follower {
  readonly uses: Uses = { jumps: new Set(), other: undefined };
  private readonly graph: FlowGraph;
  private readonly pending: Fact[] = [];
  private readonly seen = new Map<Instruction, Fact[]>();
  private readonly broadcast = new Map<readonly Instruction[], Fact[]>();
  /** The additions that a distance or the table goes into, with what does. Each needs both. */
  private readonly sums = new Map<Instruction, Fact[]>();
  private isSpill: ReturnType<typeof spillSlots> | undefined;
  private isIdle: ReturnType<typeof idleRegisters> | undefined;

  constructor(
    private readonly table: Table,
    private readonly surroundings: Surroundings,
  ) {
    this.graph = surroundings.graph;
  }

  run(): Uses {
    for (const mention of this.table.mentions) this.start(mention);
    for (let fact = this.pending.pop(); fact; fact = this.pending.pop()) this.step(fact);
    for (const facts of this.sums.values()) {
      if (new Set(facts.map(({ value }) => value)).size < 2)
        for (const fact of facts) this.object(fact);
    }
    return this.uses;
  }

  /** The instruction has the table's address in itself, as it might in a register. */
  private start({ instruction, isInAddress, isPlain }: Mention): void {
    const effect = this.graph.effectOf(instruction);
    const { operation, memory } = effect;
    const fact: Fact = {
      instruction,
      place: Register.Rax,
      value: "table",
      isLeftOver: false,
      isDoubtful: false,
    };
    const isAlone = memory?.base === undefined && memory?.index === undefined;
    const loadsAddress = isInAddress ? operation === "lea" && isAlone : operation === "copy32";
    if (memory?.scale === POINTER_SIZE && callsIt(instruction)) return;
    if (!isPlain) this.object(fact);
    else if (loadsAddress) this.store(fact, "table", effect);
    else if (isInAddress) this.useAsAddress(fact, effect);
    else this.useAsData(fact, effect);
  }

  /** The value is used for something other than a jump. */
  private object({ instruction, isDoubtful, isLeftOver }: Fact): void {
    const mayBeChance = this.table.isRelative && (isDoubtful || isLeftOver);
    if (!mayBeChance) this.uses.other ??= instruction;
  }

  private reach(instruction: Instruction | undefined, fact: Fact): void {
    const { place, value, isLeftOver, isDoubtful } = fact;
    if (instruction && noteIfNew(this.seen, instruction, fact))
      this.pending.push({ instruction, place, value, isLeftOver, isDoubtful });
  }

  private step(fact: Fact): void {
    const { instruction, place } = fact;
    const effect = this.graph.effectOf(instruction);
    const { memory } = effect;
    if (isSlot(place)) {
      const slot = slotOf(this.graph, instruction) ?? Number.POSITIVE_INFINITY;
      const isTouched = memory && slot < place + POINTER_SIZE && place < slot + memory.size;
      if (isTouched && memory.isRead) {
        if (slot === place) this.useAsData(fact, effect);
        else this.object(fact);
      }
      if (!isTouched || !memory.isWritten) this.passOn(fact, effect);
      return;
    }
    if (fact.value === "label" && includes(effect.reads, place) && callsIt(instruction)) return;
    if (memory?.index === place && memory.scale !== 1) this.object(fact);
    else if (memory?.base === place || memory?.index === place) this.useAsAddress(fact, effect);
    if (includes(effect.reads, place)) this.useAsData(fact, effect);
    if (!includes(effect.overwrites, place)) this.passOn(fact, effect);
  }

  private useAsAddress(fact: Fact, effect: Effect): void {
    const { operation, memory } = effect;
    const isLoad = effect.destination !== undefined && fact.value === "table";
    if (this.table.isRelative) {
      const isSum = operation === "lea" && memory?.scale === 1 && memory.displacement === 0;
      if (isSum) this.add(fact, effect);
      else if (isLoad && (operation === "extend" || operation === "copy32"))
        this.store(fact, "distance", effect);
      else this.object(fact);
    } else if (fact.value === "table" && operation === "jump")
      this.uses.jumps.add(fact.instruction);
    else if (isLoad && operation === "copy") this.store(fact, "label", effect);
    else if (isLoad && operation === "lea") this.store(fact, "table", effect);
    else this.object(fact);
  }

  private useAsData(fact: Fact, effect: Effect): void {
    const { value } = fact;
    const { operation } = effect;
    const isDoubtful = fact.isDoubtful || fact.isLeftOver;
    if (operation === "copy" || operation === "push")
      this.store({ ...fact, isDoubtful }, value, effect);
    else if (value === "label" && operation === "jump") this.uses.jumps.add(fact.instruction);
    else if (value === "distance" && operation === "extend") this.store(fact, value, effect);
    else if (operation === "add" && this.table.isRelative) this.add(fact, effect);
    else if (operation === "add" && value === "table") this.store(fact, value, effect);
    else this.object(fact);
  }

  private add(fact: Fact, effect: Effect): void {
    // Adding to a label is no chance, even after the jump to it.
    if (fact.value === "label") this.object({ ...fact, isLeftOver: false });
    else append(this.sums, fact.instruction, fact);
    if (fact.value === "distance") this.store(fact, "label", effect);
  }

  /** The instruction's result is `value`. */
  private store(fact: Fact, value: Value, { destination, operation }: Effect): void {
    const { instruction } = fact;
    const place = destination ?? this.slotFor(instruction, value, operation === "push");
    if (place !== undefined)
      this.reach(instruction.next, { ...fact, place, value, isLeftOver: false });
    // Compilers push any register to align the stack.
    else if (!this.table.isRelative || operation !== "push") this.object(fact);
  }

  /** The slot that an instruction writes, if nothing but this function can read it. */
  private slotFor(instruction: Instruction, value: Value, isPush: boolean): Slot | undefined {
    const slot = slotOf(this.graph, instruction);
    if (slot === undefined || !isSlot(slot)) return undefined;
    if (this.table.isRelative) return slot;
    // Compilers spill a table's address around a loop. A label in memory is more likely a variable.
    if (isPush || value !== "table") return undefined;
    this.isSpill ??= spillSlots(this.graph);
    return this.isSpill(slot) ? slot : undefined;
  }

  /** The instruction leaves the value where it is. */
  private passOn(fact: Fact, { operation }: Effect): void {
    const { instruction } = fact;
    const { kind, next, target } = instruction;
    const pad = isPreserved(fact.place) ? this.graph.padOf(instruction) : undefined;
    if (pad) this.reach(pad, doubted(fact));
    if (isCall(kind) || operation === "syscall") this.passCall(fact);
    else if (kind === Kind.IndirectJump) this.passIndirectJump(fact);
    else if (this.graph.returns(instruction)) this.handOver(fact, RESULTS | PRESERVED);
    else if (kind === Kind.Trap) this.reach(next, doubted(fact));
    else {
      if (target) this.reach(target, fact);
      else if (isJump(kind)) this.leave(fact);
      if (kind !== Kind.Jump) this.reach(next, fact);
    }
  }

  private passCall(fact: Fact): void {
    const { graph } = this;
    const { instruction, place, value, isLeftOver } = fact;
    // Some conventions, such as preserve_none, pass arguments in the preserved registers too.
    const isNewLabel = value === "label" && !isLeftOver;
    this.handOver(fact, isNewLabel ? ARGUMENTS | PRESERVED : ARGUMENTS);
    const isResult = place === Register.Rax && isLeftOver;
    if (isPreserved(place) && graph.surelyGoesOn(instruction)) this.reach(instruction.next, fact);
    else if (isPreserved(place) || (graph.maySpareRegisters(instruction) && !isResult))
      this.reach(instruction.next, doubted(fact));
  }

  private passIndirectJump(fact: Fact): void {
    const known = this.surroundings.targetsOf(fact.instruction);
    if (!known) this.leave(fact);
    const targets = known ?? this.surroundings.labels;
    const leftOver = { ...(known ? fact : doubted(fact)), isLeftOver: true };
    // Each of an interpreter's jumps leads to all its handlers, and one of them is enough to say so.
    if (!noteIfNew(this.broadcast, targets, leftOver)) return;
    for (const each of targets) this.reach(each, leftOver);
  }

  /** A jump to code that is not followed. After a tail call, the frame is gone. */
  private leave(fact: Fact): void {
    if (!isSlot(fact.place)) this.handOver(fact, ARGUMENTS | PRESERVED);
    else if (
      !this.table.isRelative &&
      this.graph.frameAt(fact.instruction)?.offset !== POINTER_SIZE
    )
      this.object(fact);
  }

  /** Another function gets control, and may read these registers. */
  private handOver(fact: Fact, registers: RegisterSet): void {
    const { instruction, place, isLeftOver } = fact;
    if (this.table.isRelative || isSlot(place) || !includes(registers, place)) return;
    this.isIdle ??= idleRegisters(this.graph, (jump) => this.surroundings.targetsOf(jump) ?? []);
    if (!isLeftOver || !this.isIdle(instruction, place)) this.object(fact);
  }
}

/**
 * `labels` are those that code takes the addresses of. A value may get to one jump only through
 * another, so all the tables are followed again until no more jumps are found.
 */
export function findUses(
  graph: FlowGraph,
  tables: readonly Table[],
  takenLabels: readonly Instruction[],
): Map<Table, Uses> {
  const targets = new Map(
    tables.map((table) => [
      table,
      [...new Set([...table.targets.values()].flatMap((to) => graph.enter(to) ?? []))],
    ]),
  );
  const named = tables.flatMap((table) => (table.isRelative ? [] : (targets.get(table) ?? [])));
  const labels = [...new Set([...takenLabels, ...named])];
  const tablesOfJump = new Map<Instruction, Set<Table>>();
  const targetsOfJump = new Map<Instruction, Instruction[]>();
  const surroundings = { graph, labels, targetsOf: (jump: Instruction) => targetsOfJump.get(jump) };
  for (;;) {
    const uses = new Map(tables.map((table) => [table, new Follower(table, surroundings).run()]));
    let hasFoundMore = false;
    for (const [table, { jumps }] of uses) {
      for (const jump of jumps) {
        const known = tablesOfJump.get(jump) ?? new Set();
        if (known.has(table)) continue;
        known.add(table);
        tablesOfJump.set(jump, known);
        const lists = [...known].map((each) => targets.get(each) ?? []);
        targetsOfJump.set(jump, lists.length === 1 ? lists[0] : lists.flat());
        hasFoundMore = true;
      }
    }
    if (!hasFoundMore) return uses;
  }
}
