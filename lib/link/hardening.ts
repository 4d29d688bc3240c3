// What the objects that we add, and the choice of gold, must not take from the output.

import { traitsOf } from "../linker/traits";
import { EM_386, EM_AARCH64, EM_X86_64 } from "../object/elf/constants";
import { ElfFile } from "../object/elf/file";
import { PROPERTY_NOTE, STACK_NOTE, sectionNamed } from "../object/elf/new-object";
import { TsreorderError } from "../support/errors";
import type { Link, LinkInput } from "./link";

/** The property whose bits say which checks of branches and returns all the code is ready for. */
const X86_FEATURES = { type: 0xc0000002, bits: 0b11, name: "CET" };
const FEATURES: Record<number, typeof X86_FEATURES | undefined> = {
  [EM_386]: X86_FEATURES,
  [EM_X86_64]: X86_FEATURES,
  [EM_AARCH64]: { type: 0xc0000000, bits: 0b1, name: "BTI" },
};
/** Three words, and the name "GNU". */
const NOTE_HEADER_SIZE = 16;
const NOTE_SIZE_OFFSET = 4;
const PROPERTY_HEADER_SIZE = 8;

function objectsOf({ files }: Link): LinkInput[] {
  return files.filter(({ kind }) => kind === "object");
}

/** Undefined for a damaged object, which is for the linker to report. */
function lookAt<T>(file: LinkInput, look: (elf: ElfFile) => T): T | undefined {
  try {
    return look(new ElfFile(file.source));
  } catch (error) {
    if (error instanceof TsreorderError) return undefined;
    throw error;
  }
}

/**
 * The object whose notes ours repeat. A linker makes the stack executable if some objects have the
 * stack's note and others lack it, so ours have it unless no other object does.
 */
export function modelObject(link: Link): ElfFile | undefined {
  const objects = objectsOf(link);
  const hasNote = (elf: ElfFile): boolean => sectionNamed(elf, STACK_NOTE) !== undefined;
  const model = objects.find((file) => lookAt(file, hasNote)) ?? objects[0];
  return model && new ElfFile(model.source);
}

/** The value of a property of one word; 0 if the object lacks it. */
function propertyOf(elf: ElfFile, type: number): number {
  const section = sectionNamed(elf, PROPERTY_NOTE);
  if (section === undefined) return 0;
  const notes = elf.sectionContents(section);
  const word = (at: number): number =>
    at + 4 > notes.length ? 0 : elf.littleEndian ? notes.readUInt32LE(at) : notes.readUInt32BE(at);
  const alignment = elf.is64 ? 8 : 4;
  const padded = (size: number): number => Math.ceil(size / alignment) * alignment;
  for (let note = 0; note < notes.length; ) {
    const end = Math.min(
      notes.length,
      note + NOTE_HEADER_SIZE + padded(word(note + NOTE_SIZE_OFFSET)),
    );
    for (
      let at = note + NOTE_HEADER_SIZE;
      at < end;
      at += PROPERTY_HEADER_SIZE + padded(word(at + 4))
    ) {
      if (word(at) === type) return word(at + PROPERTY_HEADER_SIZE);
    }
    note = end;
  }
  return 0;
}

/**
 * GNU ld and lld mark an output whose objects are all ready for CET or BTI, and give it a PLT to match.
 * gold writes neither PT_GNU_PROPERTY nor such a PLT. The front passes --rosegment; a link without it
 * was given to gold by its user.
 */
export function adviseOnHardening(link: Link): void {
  if (traitsOf(link.linker.name).keepsBranchProtection || !link.flags.has("rosegment")) return;
  const objects = objectsOf(link);
  const features =
    objects.length > 0 ? lookAt(objects[0], (elf) => FEATURES[elf.machine]) : undefined;
  if (!features) return;
  let shared = features.bits;
  for (const file of objects) {
    shared &= lookAt(file, (elf) => propertyOf(elf, features.type)) ?? 0;
    if (shared === 0) return;
  }
  link.inform(
    `the objects are built for ${features.name}, which gold cannot turn on; ` +
      "to keep it, use `tsreorder ldflags --linker bfd` or `--linker lld`",
  );
}
