// What the rest of an object says about a function's code, and which of that is to follow the copy.
//
//     The function's start            follows, or pointers to it would no longer compare equal.
//     An entry of a jump table        follows if its target is certain, and ran.
//     A jump back from GCC's f.cold   follows if its target ran.
//     A label whose address is taken  stays, since it may be the base of differences that no
//                                     relocation shows. Then so do all absolute addresses of labels.
//     Unwind and debug tables         stay: they describe the original.
//
// Any other reference, such as a probe's or a stack map's, keeps the function whole.

import {
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHT_LLVM_CALL_GRAPH_PROFILE,
  STT_SECTION,
} from "../elf/constants";
import type { ObjectFile } from "../rewrite/object";
import type { Relocation } from "../rewrite/output";
import { indexAt, isCall, isLea } from "../x86/decode";
import { R_32, R_32S, R_64, R_PC32, R_PLT32, RELATIVE_OPERANDS } from "../x86/relocations";
import type { Code } from "./code";
import { indirectJumps } from "./indirect-jumps";
import { COLD_PART, JumpTables, type TableStarts } from "./jump-tables";
import { refuse } from "./refusal";

/** A relocation whose symbol is in the function's section. */
export interface Incoming extends Relocation {
  readonly section: number;
  /** Its index among that section's relocations. */
  readonly entry: number;
}

/** A reference that is to follow, to the place `target` of the original. */
export interface Follower {
  readonly site: Incoming;
  readonly target: number;
}

export interface References {
  readonly followers: readonly Follower[];
  /** Those in unwind and debug tables that name the function's symbol, which is about to move. */
  readonly stayers: readonly Incoming[];
}

const DESCRIBES = /^\.(eh_frame|debug_\w+)$/;
const ORDINARY_DATA = /^\.(l?rodata|l?data|tdata|(pre)?init_array|fini_array|ctors|dtors)(\.|$)/;

class Reader {
  readonly followers: Follower[] = [];
  readonly stayers: Incoming[] = [];
  /** Entries of tables of absolute addresses. */
  readonly absolute: Follower[] = [];
  takesLabels: boolean;
  /** Whether its own code, or anything else, holds its first byte's address as it would a label's. */
  takesItself = false;
  mayBeLabel = false;
  hasRelativeTable = false;
  private readonly tables: JumpTables;

  constructor(
    private readonly object: ObjectFile,
    private readonly own: number,
    private readonly code: Code,
    starts: TableStarts,
  ) {
    this.takesLabels = code.takesLabels;
    this.tables = new JumpTables(object, own, code.instructions, starts);
  }

  read(site: Incoming): void {
    const { elf, symbols } = this.object;
    const flags = elf.sectionFlags(site.section);
    const name = flags & SHF_EXECINSTR ? "" : elf.sectionName(site.section);
    if (flags & SHF_EXECINSTR) this.fromCode(site);
    else if (DESCRIBES.test(name)) {
      if (symbols.type(site.symbol) !== STT_SECTION) this.stayers.push(site);
    } else if (flags & SHF_ALLOC && ORDINARY_DATA.test(name)) this.fromData(site);
    else if (elf.sectionType(site.section) !== SHT_LLVM_CALL_GRAPH_PROFILE) refuse("reference");
  }

  private fromCode(site: Incoming): void {
    const { section, offset, type, addend } = site;
    const bytes = this.object.elf.sectionContents(section);
    const isRelative = RELATIVE_OPERANDS.has(type);
    const isJump =
      isRelative &&
      (bytes[offset - 1] === 0xe9 || (bytes[offset - 2] === 0x0f && bytes[offset - 1] >> 4 === 8));
    const isSymbol = this.object.symbols.type(site.symbol) !== STT_SECTION;
    const target = addend + (isRelative ? 4 : 0);
    if (!isSymbol && ![R_PC32, R_PLT32, R_32, R_32S, R_64].includes(type)) refuse("reference");
    const isCold = this.object.elf.sectionNameStartsWith(section, COLD_PART);
    if (target === 0) {
      const isTaken = !isSymbol && !isJump && bytes[offset - 1] !== 0xe8;
      this.takesItself ||= isTaken && section === this.own;
      this.mayBeLabel ||= isTaken && isCold;
      this.followers.push({ site, target });
      return;
    }
    if (isSymbol || (section !== this.own && !isCold)) refuse("reference");
    this.checkLabel(target, isJump);
    if (isJump && section !== this.own) this.followers.push({ site, target });
    else if (isRelative && !isLea(bytes, offset)) refuse("reference");
    else this.takesLabels = true;
  }

  private fromData(site: Incoming): void {
    const { type, addend, offset, section } = site;
    const isSymbol = this.object.symbols.type(site.symbol) !== STT_SECTION;
    if (![R_64, R_32, R_32S, R_PC32].includes(type) && !(isSymbol && type === R_PLT32))
      refuse("reference");
    if (addend === 0 && (type !== R_PC32 || isSymbol)) {
      this.mayBeLabel ||= !isSymbol;
      this.followers.push({ site, target: 0 });
      return;
    }
    if (isSymbol) refuse("reference");
    if (type === R_PC32) {
      const [target, ...others] = this.tables.targetsOf(site);
      if (target === undefined || (others.length > 0 && [target, ...others].includes(0)))
        refuse("reference");
      this.hasRelativeTable = true;
      if (others.length === 0) this.followers.push({ site, target });
      return;
    }
    // Only the function's own table is for jumps. Another may list, say, instructions that can fault.
    if (type !== R_64 || !this.tables.isOwn(section, offset)) refuse("reference");
    this.checkLabel(addend, true);
    this.absolute.push({ site, target: addend });
  }

  /** A case of a switch may follow a call that never returns. Any other such place is a return address. */
  private checkLabel(target: number, isJumpedTo: boolean): void {
    const { instructions } = this.code;
    const index = indexAt(instructions, target);
    if (index < 0 || (!isJumpedTo && index > 0 && isCall(instructions.kinds[index - 1])))
      refuse("reference");
  }
}

export function readReferences(
  object: ObjectFile,
  section: number,
  code: Code,
  incoming: readonly Incoming[],
  starts: TableStarts,
): References {
  const reader = new Reader(object, section, code, starts);
  for (const site of incoming) reader.read(site);
  const { followers, stayers, absolute, takesLabels, takesItself, mayBeLabel } = reader;
  const hasTable = reader.hasRelativeTable || absolute.length > 0;
  if (!takesItself && !mayBeLabel && !hasTable) return { followers, stayers };
  const jumps = indirectJumps(code);
  // Addresses within a function that never jumps to one are some runtime's.
  if (jumps.all === 0 && hasTable) refuse("reference");
  // Its start may be a label too, and the base of differences between labels.
  if ((takesItself && jumps.all > 0) || (mayBeLabel && jumps.computed > 0)) refuse("address");
  // A table that is indexed for each jump holds nothing but places to jump to.
  const isDispatch = !takesLabels && jumps.computed === 0 && jumps.indexed > 0;
  return { followers: isDispatch ? followers.concat(absolute) : followers, stayers };
}
