// One function's hot copy: first planned, which may refuse, and then written, which does not.

import {
  SHF_ALLOC,
  SHF_LINK_ORDER,
  SHF_WRITE,
  SHT_PROGBITS,
  STB_LOCAL,
  STT_FUNC,
  STT_SECTION,
} from "../object/elf/constants";
import type { Editor } from "../object/rewrite/editor";
import type { ObjectFile } from "../object/rewrite/object";
import type { Reference } from "../object/rewrite/output";
import type { BlockLayout } from "../order/layout/blocks/graph";
import { ORIGINAL_SUFFIX } from "../order/program/names";
import type { Blocks } from "../profile/profile";
import { graphOf, hotBlocks } from "./analyse/blocks";
import { type Code, readCode } from "./analyse/code";
import { landingPadsFor, writeExceptionTable } from "./analyse/exceptions";
import { judgeLabels } from "./analyse/labels/rules";
import type { ObjectIndex } from "./analyse/object-index";
import { type Follower, type Incoming, readReferences } from "./analyse/references";
import { checkOwnSection, type Surroundings } from "./analyse/survey";
import { writeFrame } from "./analyse/unwind";
import { readUnwinding, type Unwinding } from "./analyse/unwinding";
import { type Assembly, assemble, writeCode } from "./write/assemble";

/** A linker script that names no function singles out no section of this name. */
export const COPY_PREFIX = ".text.copy.";

export interface Candidate extends Surroundings {
  readonly section: number;
  readonly profile: Blocks;
}

export interface PlannedCopy {
  readonly candidate: Candidate;
  readonly code: Code;
  readonly followers: readonly Follower[];
  readonly stayers: readonly Incoming[];
  readonly assembly: Assembly;
  readonly unwinding: readonly Unwinding[];
}

/** Undefined if the copy would be the original all over again. */
export function planCopy(
  index: ObjectIndex,
  candidate: Candidate,
  layOut: BlockLayout,
): PlannedCopy | undefined {
  const { object } = index;
  const { section, incoming, profile } = candidate;
  checkOwnSection(object, section, candidate);
  const code = readCode(object.contents(section));
  const references = readReferences(index, section, code, incoming);
  const unwinding = readUnwinding(object, index.framesOf(section), code.bytes.length);
  const labels = judgeLabels(index, { section, code, unwinding }, references);
  const followers = [...references.followers, ...labels.followers];
  const entries = followers.map(({ target }) => target);
  const blocks = hotBlocks(code, profile, entries, labels.pinned);
  const order =
    blocks.length > 2 ? layOut(graphOf(blocks)).map((number) => blocks[number]) : blocks;
  const pads = unwinding.flatMap(({ exceptions }) =>
    exceptions ? landingPadsFor(exceptions, blocks) : [],
  );
  const assembly = assemble(code, order, pads);
  if (assembly.map.size >= code.bytes.length && order.every((block, at) => block === blocks[at]))
    return undefined;
  return { candidate, code, followers, stayers: references.stayers, assembly, unwinding };
}

/** A global name says more than an alias of the compiler's own. */
function nameOf({ symbols }: ObjectFile, { candidate }: PlannedCopy): string {
  const named =
    candidate.symbols.find((each) => symbols.binding(each) !== STB_LOCAL) ?? candidate.symbols[0];
  return symbols.name(named).replace(/@.*/s, "");
}

/** Makes the copy's section, and has the function's symbols and references lead there. */
export function redirect(editor: Editor, planned: PlannedCopy): number {
  const { object } = editor;
  const { candidate, followers, stayers, assembly, code } = planned;
  const { section: original } = candidate;
  const name = nameOf(object, planned);
  const section = editor.addSection({
    name: COPY_PREFIX + name,
    type: SHT_PROGBITS,
    flags: object.elf.sectionFlags(original) & ~SHF_LINK_ORDER,
    alignment: object.elf.sectionAlignment(original),
    companion: original,
  });
  for (const symbol of candidate.symbols)
    editor.moves.set(symbol, { section, size: assembly.map.size });
  editor.addSymbol({
    name: name + ORIGINAL_SUFFIX,
    type: STT_FUNC,
    section: original,
    size: code.bytes.length,
  });
  for (const { site, target } of followers) {
    const place = assembly.starts.get(target);
    if (place === undefined || object.symbols.type(site.symbol) !== STT_SECTION) continue;
    const to = { symbol: editor.symbolOf(section), addend: site.addend - target + place };
    object.relocationsOf(site.section).retarget(site.entry, to);
  }
  for (const { section: table, entry, addend } of stayers) {
    object.relocationsOf(table).retarget(entry, { symbol: editor.symbolOf(original), addend });
  }
  return section;
}

/** Comes after every `redirect` in the object, since the copy repeats the original's relocations. */
export function writeCopy(editor: Editor, planned: PlannedCopy, section: number): void {
  const { candidate, code, assembly, unwinding } = planned;
  const original = editor.symbolOf(candidate.section);
  writeCode(
    editor.tailOf(section),
    code,
    assembly,
    editor.object.contents(candidate.section).relocations,
    original,
  );
  for (const { frame, rows, exceptions } of unwinding) {
    let lsda: Reference | undefined;
    if (exceptions) {
      const table = editor.addSection({
        name: `.gcc_except_table.copy.${nameOf(editor.object, planned)}`,
        type: SHT_PROGBITS,
        // Absolute addresses of types may need the loader to write there.
        flags: (editor.object.elf.sectionFlags(exceptions.contents.index) & SHF_WRITE) | SHF_ALLOC,
        alignment: 4,
        companion: candidate.section,
      });
      writeExceptionTable(editor.tailOf(table), exceptions, assembly.map, assembly.pads);
      lsda = { symbol: editor.symbolOf(table), addend: 0 };
    }
    writeFrame(editor, frame, rows, assembly.map, {
      code: { symbol: editor.symbolOf(section), addend: 0 },
      lsda,
    });
  }
}
