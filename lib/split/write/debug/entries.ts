// Repeats a function's debug entries for its copy: its scopes, inlined calls, variables and call sites.
// Attributes keep their bytes, but for addresses, which follow the pieces, and references, which now
// lead across to the original's unit. Types are never repeated.

import { AT, FORM, TAG } from "../../../object/dwarf/constants";
import { isPortable } from "../../../object/dwarf/expressions";
import { readList, type Stretch, stretchesOf } from "../../../object/dwarf/lists";
import {
  type Attribute,
  attributeOf,
  type Entry,
  isAddress,
  type Unit,
} from "../../../object/dwarf/units";
import { Cursor } from "../../../object/elf/cursor";
import type { Editor } from "../../../object/rewrite/editor";
import type { Slice } from "../../../object/rewrite/object";
import { Output, type Reference } from "../../../object/rewrite/output";
import {
  FIELD_SIZE,
  POINTER_SIZE,
  writePointer,
  writeSectionOffset,
} from "../../../object/x86/relocations";
import type { PieceMap } from "../../pieces";
import { ListWriter } from "./lists";

export interface Described {
  readonly original: Slice;
  /** Its section. */
  readonly copy: number;
  readonly map: PieceMap;
}

const CALL_SITES: readonly number[] = [TAG.callSite, TAG.gnuCallSite];
const REPEATED: readonly number[] = Object.values(TAG).filter(
  (tag) => tag !== TAG.subprogram && tag !== TAG.compileUnit,
);
const WITHIN_UNIT: readonly number[] = [FORM.ref1, FORM.ref2, FORM.ref4, FORM.ref8, FORM.refUleb];
/** Written anew where they are needed, or of no use to the copy. */
const DROPPED: readonly number[] = [
  ...[
    AT.sibling,
    AT.lowPc,
    AT.highPc,
    AT.ranges,
    AT.entryPc,
    AT.lines,
    AT.rangesBase,
    AT.locationsBase,
  ],
  ...[AT.gnuLocationViews, AT.gnuEntryView, AT.gnuPubnames],
];

/** An entry while it is put together. */
class Draft {
  readonly abbreviation = new Output();
  readonly values = new Output();
  /** Where a value is to hold the offset of a function's new entry, and the offset of its old one. */
  readonly callees: [at: number, entry: number][] = [];

  field(name: number, form: number): Output {
    this.abbreviation.uleb(name).uleb(form);
    return this.values;
  }

  /** The value is filled in once the entry that repeats `entry` has been written. */
  referToCopy(name: number, entry: number): void {
    this.callees.push([this.values.length, entry]);
    this.field(name, FORM.ref4).number(0, FIELD_SIZE);
  }
}

export class EntryWriter {
  readonly abbreviations = new Output();
  readonly ranges: ListWriter;
  readonly locations: ListWriter;

  private readonly codes = new Map<string, number>();
  private readonly callees: [at: number, entry: number][] = [];
  /** By the offset of a function's entry: that of its copy's, or -1 until that is written. */
  private readonly copies: Map<number, number>;

  /** `out` holds the new unit from its very start. */
  constructor(
    private readonly editor: Editor,
    private readonly unit: Unit,
    private readonly out: Output,
    functions: readonly Entry[],
  ) {
    this.ranges = new ListWriter(editor, unit.version, false);
    this.locations = new ListWriter(editor, unit.version, true);
    this.copies = new Map(functions.map(({ offset }) => [offset, -1]));
  }

  /** The unit's own entry keeps its name, and the bases that indexes of strings and addresses need. */
  writeRoot(all: readonly Described[], lines: Reference | undefined): void {
    const draft = this.draftOf(this.unit.root);
    draft.field(AT.lowPc, FORM.address).number(0, POINTER_SIZE);
    const stretches = all.map(({ copy, map }) => ({ section: copy, start: 0, end: map.size }));
    writeSectionOffset(draft.field(AT.ranges, FORM.sectionOffset), this.ranges.add(stretches));
    if (lines) writeSectionOffset(draft.field(AT.lines, FORM.sectionOffset), lines);
    this.write(this.unit.root.tag, draft, true);
  }

  /** `isNested`: the original's entry has its scope from where it stands, as in a namespace. */
  writeFunction(entry: Entry, described: Described, isNested: boolean): void {
    const draft = this.draftOf(entry, described);
    if (
      isNested &&
      !attributeOf(entry, AT.specification) &&
      !attributeOf(entry, AT.abstractOrigin)
    ) {
      this.refer(draft, AT.specification, entry.offset);
    }
    // gdb would add ranges that it finds through that reference to a pair of bounds.
    const whole = [{ section: described.copy, start: 0, end: described.map.size }];
    this.cover(draft, whole, !!attributeOf(entry, AT.ranges));
    this.copies.set(entry.offset, this.out.length);
    this.writeWithChildren(entry, draft, described);
  }

  finish(): void {
    this.out.u8(0);
    this.abbreviations.u8(0);
    for (const [at, entry] of this.callees)
      this.out.patch(at, this.copies.get(entry) ?? 0, FIELD_SIZE);
    this.ranges.finish();
    this.locations.finish();
  }

  private writeWithChildren(entry: Entry, draft: Draft, described: Described): void {
    const children = entry.children.flatMap((child) => {
      const own = REPEATED.includes(child.tag) && this.draftOfChild(child, described);
      return own ? [[child, own] as const] : [];
    });
    this.write(entry.tag, draft, children.length > 0);
    for (const [child, own] of children) this.writeWithChildren(child, own, described);
    if (children.length > 0) this.out.u8(0);
  }

  /** Undefined if none of its code is in the copy. */
  private draftOfChild(entry: Entry, described: Described): Draft | undefined {
    if (CALL_SITES.includes(entry.tag)) return this.draftOfCall(entry, described);
    const stretches = stretchesOf(this.unit, entry);
    const moved = stretches && this.follow(stretches, described, "source");
    if (moved?.length === 0) return undefined;
    const draft = this.draftOf(entry, described);
    if (moved) this.cover(draft, moved, moved.length > 1);
    return draft;
  }

  private draftOfCall(entry: Entry, described: Described): Draft | undefined {
    const draft = this.draftOf(entry, described);
    for (const attribute of entry.attributes.filter(isAddress)) {
      const offset = described.original.offsetOf(this.unit.addressOf(attribute));
      // A return address goes with the byte before it.
      const past = attribute.name === AT.callPc ? 0 : 1;
      const place = offset === undefined ? undefined : described.map.placeOf(offset - past);
      if (place === undefined) return undefined;
      this.address(draft, attribute.name, described.copy, place + past);
    }
    return draft;
  }

  private draftOf(entry: Entry, described?: Described): Draft {
    const draft = new Draft();
    const { info, offset } = this.unit;
    for (const attribute of entry.attributes) {
      const { name, form, start, end, value } = attribute;
      if (DROPPED.includes(name) || isAddress(attribute)) continue;
      if (WITHIN_UNIT.includes(form)) {
        const isCallee = CALL_SITES.includes(entry.tag) && this.copies.has(offset + value);
        if (isCallee) draft.referToCopy(name, offset + value);
        else this.refer(draft, name, offset + value);
      } else if (described && (form === FORM.sectionOffset || form === FORM.locationsIndex)) {
        this.locate(draft, attribute, described);
      } else if (form !== FORM.expression || isPortable(new Cursor(info.bytes, value, end))) {
        const relocations = end - start < FIELD_SIZE ? [] : info.relocations.within(start, end);
        draft.field(name, form).copy(info.bytes, start, end, relocations);
        if (form === FORM.implicitConstant) draft.abbreviation.sleb(value);
      }
    }
    return draft;
  }

  private locate(draft: Draft, attribute: Attribute, described: Described): void {
    if (attribute.name !== AT.location && attribute.name !== AT.frameBase) return;
    const moved = this.follow(readList(this.unit, attribute, true), described, "state");
    if (moved.length > 0)
      writeSectionOffset(
        draft.field(attribute.name, FORM.sectionOffset),
        this.locations.add(moved),
      );
  }

  private follow(
    stretches: readonly Stretch[],
    { original, copy, map }: Described,
    by: "source" | "state",
  ): Stretch[] {
    return stretches.flatMap((stretch) => {
      if (stretch.section !== original.section) return [];
      const own = { start: stretch.start - original.start, end: stretch.end - original.start };
      return map.rangesFor(own, by).map((range) => ({ ...stretch, ...range, section: copy }));
    });
  }

  private cover(draft: Draft, stretches: readonly Stretch[], asList: boolean): void {
    const [{ section, start, end }] = stretches;
    if (asList) {
      writeSectionOffset(draft.field(AT.ranges, FORM.sectionOffset), this.ranges.add(stretches));
    } else {
      this.address(draft, AT.lowPc, section, start);
      draft.field(AT.highPc, FORM.data4).number(end - start, 4);
    }
  }

  private address(draft: Draft, name: number, section: number, addend: number): void {
    writePointer(draft.field(name, FORM.address), {
      symbol: this.editor.symbolOf(section),
      addend,
    });
  }

  private refer(draft: Draft, name: number, addend: number): void {
    const symbol = this.editor.symbolOf(this.unit.info.index);
    writeSectionOffset(draft.field(name, FORM.refAddress), { symbol, addend });
  }

  private write(tag: number, { abbreviation, values, callees }: Draft, hasChildren: boolean): void {
    const form = new Output()
      .uleb(tag)
      .u8(hasChildren ? 1 : 0)
      .append(abbreviation)
      .u8(0, 0);
    const key = form.bytes.toString("latin1");
    const code = this.codes.get(key) ?? this.codes.size + 1;
    if (!this.codes.has(key)) this.abbreviations.uleb(code).append(form);
    this.codes.set(key, code);
    this.out.uleb(code);
    for (const [at, entry] of callees) this.callees.push([this.out.length + at, entry]);
    this.out.append(values);
  }
}
