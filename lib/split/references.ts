// What the rest of an object says about a function's code, and which of that is to follow the copy.
//
//     The function's start            follows, or pointers to it would no longer compare equal.
//     An entry of a jump table        follows if its target ran.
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
import { indexAt, isCall, isLea, Kind } from "../x86/decode";
import { R_32, R_32S, R_64, R_PC32, R_PLT32, RELATIVE_OPERANDS } from "../x86/relocations";
import type { Code } from "./code";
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
const COLD_PART = ".text.unlikely";

/** Where code takes addresses in data: by section, the offsets at which a table may start. */
export class TableStarts {
  private starts: Map<number, Map<number, Set<number>>> | undefined;

  constructor(private readonly object: ObjectFile) {}

  /** The sections of code that use this very place. */
  usersOf(section: number, offset: number): ReadonlySet<number> | undefined {
    this.starts ??= this.find();
    return this.starts.get(section)?.get(offset);
  }

  private find(): Map<number, Map<number, Set<number>>> {
    const { object } = this;
    const starts = new Map<number, Map<number, Set<number>>>();
    for (let user = 1; user < object.elf.sectionCount; user++) {
      if (!object.relocatedBy[user] || !(object.elf.sectionFlags(user) & SHF_EXECINSTR)) continue;
      const [bytes, relocations] = [object.elf.sectionContents(user), object.relocationsOf(user)];
      for (let entry = 0; entry < relocations.count; entry++) {
        const section = object.symbols.section(relocations.symbol(entry));
        if (section === 0 || object.elf.sectionFlags(section) & SHF_EXECINSTR) continue;
        const relocation = relocations.get(entry);
        const isRelative = relocation.type === R_PC32 && isLea(bytes, relocation.offset);
        if (!isRelative && relocation.type !== R_32 && relocation.type !== R_32S) continue;
        const offset = object.addressOf(relocation).offset + (isRelative ? 4 : 0);
        const inSection = starts.get(section) ?? new Map<number, Set<number>>();
        starts.set(section, inSection.set(offset, (inSection.get(offset) ?? new Set()).add(user)));
      }
    }
    return starts;
  }
}

/** How the function's indirect jumps come by their targets. */
function indirectJumps({ bytes, instructions }: Code): {
  indexed: number;
  computed: number;
  all: number;
} {
  const { count, offsets, kinds } = instructions;
  /** Skips `notrack` and REX. */
  const opcodeOf = (at: number): number => {
    const start = offsets[at] + +(bytes[offsets[at]] === 0x3e);
    return start + +((bytes[start] & 0xf0) === 0x40);
  };
  const isIndexed = (opcode: number): boolean =>
    bytes[opcode + 1] < 0xc0 && (bytes[opcode + 1] & 7) === 4 && bytes[opcode + 2] >= 0xc0;
  const found = { indexed: 0, computed: 0, all: 0 };
  for (let at = 0; at < count; at++) {
    if (kinds[at] !== Kind.IndirectJump) continue;
    found.all++;
    const own = opcodeOf(at);
    if (isIndexed(own)) found.indexed++;
    if (bytes[own + 1] < 0xc0) continue;
    // Through a register: what last wrote to that one?
    for (let before = at - 1; before >= 0 && kinds[before] <= Kind.Relative; before--) {
      const opcode = opcodeOf(before);
      const rex = opcode > offsets[before] ? bytes[opcode - 1] : 0;
      const written =
        bytes[opcode] === 0x01
          ? (bytes[opcode + 1] & 7) | ((rex & 1) << 3)
          : ((bytes[opcode + 1] >> 3) & 7) | ((rex & 4) << 1);
      const used =
        (bytes[own + 1] & 7) |
        (own > offsets[at] && bytes[own - 1] !== 0x3e ? (bytes[own - 1] & 1) << 3 : 0);
      if (written !== used || ![0x01, 0x03, 0x8b, 0x8d].includes(bytes[opcode])) continue;
      if (bytes[opcode] !== 0x8b) found.computed++;
      else if (isIndexed(opcode)) found.indexed++;
      break;
    }
  }
  return found;
}

class Reader {
  readonly followers: Follower[] = [];
  readonly stayers: Incoming[] = [];
  /** Entries of tables of absolute addresses. */
  readonly absolute: Follower[] = [];
  takesLabels: boolean;
  takesItself = false;
  hasRelativeTable = false;
  hasLabelsInData = false;
  /** By section and then by offset: the start of the table that an entry is in; -1 for none. */
  private readonly tables = new Map<number, Map<number, number>>();

  constructor(
    private readonly object: ObjectFile,
    private readonly own: number,
    private readonly code: Code,
    private readonly starts: TableStarts,
  ) {
    this.takesLabels = code.takesLabels;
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
    if (target === 0) {
      this.takesItself ||=
        section === this.own && !isSymbol && !isJump && bytes[offset - 1] !== 0xe8;
      this.followers.push({ site, target });
      return;
    }
    const isCold = this.object.elf.sectionNameStartsWith(section, COLD_PART);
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
      this.followers.push({ site, target: 0 });
      return;
    }
    if (isSymbol) refuse("reference");
    const start = type === R_PC32 || type === R_64 ? this.tableOf(section, offset, type) : -1;
    if (type === R_PC32) {
      // An entry holds the distance from the table's start, and so its addend the way from there too.
      if (start < 0) refuse("reference");
      const target = addend - (offset - start);
      this.checkLabel(target, true);
      this.hasRelativeTable = true;
      this.followers.push({ site, target });
      return;
    }
    const isOwnTable = start >= 0 && !!this.starts.usersOf(section, start)?.has(this.own);
    this.checkLabel(addend, isOwnTable);
    this.hasLabelsInData = true;
    if (isOwnTable) this.absolute.push({ site, target: addend });
    else this.takesLabels = true;
  }

  /** A case of a switch may follow a call that never returns. Any other such place is a return address. */
  private checkLabel(target: number, isJumpedTo: boolean): void {
    const { instructions } = this.code;
    const index = indexAt(instructions, target);
    if (index < 0 || (!isJumpedTo && index > 0 && isCall(instructions.kinds[index - 1])))
      refuse("reference");
  }

  /** Goes back over entries of the same kind, to the first whose address some code takes. */
  private tableOf(section: number, offset: number, type: number): number {
    const known = this.tables.get(section) ?? new Map<number, number>();
    this.tables.set(section, known);
    const { relocations } = this.object.contents(section);
    let start = offset;
    while (!known.has(start) && !this.starts.usersOf(section, start)) {
      start -= type === R_64 ? 8 : 4;
      if (relocations.at(start)?.type !== type) known.set(start, -1);
    }
    known.set(offset, known.get(start) ?? start);
    return known.get(offset) ?? -1;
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
  const {
    followers,
    stayers,
    absolute,
    takesLabels,
    takesItself,
    hasRelativeTable,
    hasLabelsInData,
  } = reader;
  if (!takesItself && !hasLabelsInData && !hasRelativeTable) return { followers, stayers };
  const jumps = indirectJumps(code);
  // Addresses within a function that never jumps to one are some runtime's.
  if (jumps.all === 0 && (hasLabelsInData || hasRelativeTable)) refuse("reference");
  const mayUseDifferences = jumps.computed > 0 && !hasRelativeTable;
  // Its start may then be a label too, and the base of those differences.
  if (takesItself && mayUseDifferences) refuse("address");
  // A table that is indexed for each jump holds nothing but places to jump to.
  const isDispatch = !takesLabels && !mayUseDifferences && jumps.indexed > 0;
  return { followers: isDispatch ? followers.concat(absolute) : followers, stayers };
}
