// What the rest of an object says about a function's code.
//
//     The function's start            follows the copy, or pointers to it would no longer compare equal.
//     A jump back from GCC's f.cold   follows if its target ran.
//     A label, in code or in a table  is for labels/rules.ts to decide.
//     Unwind and debug tables         stay: they describe the original.
//
// Any other reference, such as a probe's or a stack map's, keeps the function whole.

import {
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHT_LLVM_CALL_GRAPH_PROFILE,
  STT_SECTION,
} from "../../object/elf/constants";
import { indexAt } from "../../object/x86/decode";
import { userOfField } from "../../object/x86/opcodes";
import { biasInCode, isDirect, isRelative, meaningOf } from "../../object/x86/relocations";
import { refuse } from "../refusal";
import type { Code } from "./code";
import type { ObjectIndex } from "./object-index";
import type { Incoming } from "./survey";

/** A reference that is to follow, to the place `target` of the original. */
export interface Follower {
  readonly site: Incoming;
  readonly target: number;
}

export interface References {
  readonly followers: Follower[];
  /** Those in unwind and debug tables that name the function's symbol, which is about to move. */
  readonly stayers: Incoming[];
  /** Words of data that lead into the function. */
  readonly entries: Incoming[];
  /** The places in the function whose addresses code loads. */
  readonly takenLabels: number[];
  /** Words of data that hold its start and name no symbol, as they would for a label there. */
  readonly startHolders: Incoming[];
  /** Whether its own code loads its address. */
  takesItself: boolean;
}

const DESCRIBES = /^\.(eh_frame|debug_\w+)$/;
const ORDINARY_DATA = /^\.(l?rodata|l?data|tdata|(pre)?init_array|fini_array|ctors|dtors)(\.|$)/;

class Reader {
  readonly found: References;
  private readonly cold: number | undefined;

  constructor(
    private readonly index: ObjectIndex,
    private readonly code: Code,
  ) {
    this.cold = index.coldPartOf(code.slice.section);
    this.found = {
      followers: [],
      stayers: [],
      entries: [],
      takenLabels: [...code.takenLabels],
      startHolders: [],
      takesItself: false,
    };
  }

  read(site: Incoming): void {
    const { elf, symbols } = this.index.object;
    const flags = elf.sectionFlags(site.section);
    const name = flags & SHF_EXECINSTR ? "" : elf.sectionName(site.section);
    const isSymbol = symbols.type(site.symbol) !== STT_SECTION;
    if (flags & SHF_EXECINSTR) this.fromCode(site, isSymbol);
    else if (DESCRIBES.test(name)) {
      if (isSymbol) this.found.stayers.push(site);
    } else if (flags & SHF_ALLOC && ORDINARY_DATA.test(name)) this.fromData(site, isSymbol);
    else if (elf.sectionType(site.section) !== SHT_LLVM_CALL_GRAPH_PROFILE) refuse("reference");
  }

  /** Where its symbol and addend point, counted from the function's start. */
  private offsetOf(site: Incoming): number {
    return this.index.object.addressOf(site).offset - this.code.slice.start;
  }

  private fromCode(site: Incoming, isSymbol: boolean): void {
    const { found, index } = this;
    const { section, offset } = site;
    if (!isSymbol && !isDirect(site)) refuse("reference");
    const user = isRelative(site)
      ? userOfField(index.object.contents(section).bytes, offset)
      : "constant";
    const target = this.offsetOf(site) + biasInCode(site);
    const [isOwn, isCold] = [section === this.code.slice.section, section === this.cold];
    if (target === 0) {
      const isTaken = user !== "jump" && user !== "call";
      found.takesItself ||= isTaken && (isOwn || isCold);
      found.followers.push({ site, target });
      return;
    }
    if (isSymbol || (!isOwn && !isCold)) refuse("reference");
    if (indexAt(this.code.instructions, target) < 0) refuse("reference");
    if (user === "jump" && isCold) found.followers.push({ site, target });
    else if (user === "lea" || user === "constant") found.takenLabels.push(target);
    else refuse("reference");
  }

  private fromData(site: Incoming, isSymbol: boolean): void {
    const { found } = this;
    const meaning = meaningOf(site);
    if (!isDirect(site) || (!isSymbol && meaning === "callDistance")) refuse("reference");
    // A distance with no symbol may count from a table's start, so its addend does not tell its target.
    const isStart = this.offsetOf(site) === 0 && (isSymbol || meaning !== "distance");
    if (isStart) {
      found.followers.push({ site, target: 0 });
      if (!isSymbol) found.startHolders.push(site);
    } else if (!isSymbol && (meaning === "distance" || meaning === "pointer"))
      found.entries.push(site);
    else refuse("reference");
  }
}

export function readReferences(
  index: ObjectIndex,
  code: Code,
  incoming: readonly Incoming[],
): References {
  const reader = new Reader(index, code);
  for (const site of incoming) reader.read(site);
  return reader.found;
}
