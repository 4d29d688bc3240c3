// Reads the compile units of an object's .debug_info, in versions 4 and 5 of 32-bit DWARF. What it does
// not understand gives a BadTable error.

import { SHF_GROUP } from "../elf/constants";
import { BadTable, Cursor } from "../elf/cursor";
import type { Address, Contents, ObjectFile } from "../rewrite/object";
import { AT, FORM } from "./constants";

export const COMPILE_UNIT = 1;
const LEB = -1;
/** The size of each form's value. */
const SIZES = new Map(
  Object.entries({
    0: [0x19, 0x21],
    1: [0x0b, 0x0c, 0x11, 0x25, 0x29],
    2: [0x05, 0x12, 0x26, 0x2a],
    3: [0x27, 0x2b],
    4: [0x06, 0x0e, 0x10, 0x13, 0x17, 0x1f, 0x28, 0x2c],
    8: [0x01, 0x07, 0x14, 0x20],
    16: [0x1e],
    [LEB]: [0x0d, 0x0f, 0x15, 0x1a, 0x1b, 0x22, 0x23],
  }).flatMap(([size, forms]) => forms.map((form) => [form, Number(size)] as const)),
);
/** The size of the length that each kind of block starts with. */
const BLOCKS = new Map([
  [0x0a, 1],
  [0x03, 2],
  [0x04, 4],
  [0x09, LEB],
  [0x18, LEB],
]);
const ADDRESS_INDEXES = [0x1b, 0x29, 0x2a, 0x2b, 0x2c];
const DEEPEST = 1000;

export function unreadable(): never {
  throw new BadTable("debug information that is not understood");
}

export interface Attribute {
  readonly name: number;
  readonly form: number;
  /** Where its bytes are. */
  readonly start: number;
  readonly end: number;
  /** Its number as it is stored; for a block, where the contents start. */
  readonly value: number;
}

/** A debugging information entry. */
export interface Entry {
  readonly offset: number;
  readonly tag: number;
  readonly attributes: readonly Attribute[];
  readonly children: Entry[];
}

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly fields: readonly { name: number; form: number; constant: number }[];
}

export function attributeOf({ attributes }: Entry, name: number): Attribute | undefined {
  return attributes.find((each) => each.name === name);
}

export function isAddress({ form }: Attribute): boolean {
  return form === FORM.address || ADDRESS_INDEXES.includes(form);
}

function readValue(cursor: Cursor, form: number): number {
  const size = SIZES.get(form);
  if (size !== undefined)
    return size === LEB ? cursor.uleb() : size % 16 ? cursor.unsigned(size) : cursor.skip(size);
  if (form === FORM.string) return cursor.text().length;
  const width = BLOCKS.get(form) ?? unreadable();
  return cursor.skip(width === LEB ? cursor.uleb() : cursor.unsigned(width));
}

function readAbbreviations(cursor: Cursor): Map<number, Abbreviation> {
  const all = new Map<number, Abbreviation>();
  for (let code = cursor.uleb(); code !== 0; code = cursor.isDone ? 0 : cursor.uleb()) {
    const [tag, hasChildren, fields] = [cursor.uleb(), cursor.u8() !== 0, []] as [
      number,
      boolean,
      Abbreviation["fields"][number][],
    ];
    for (
      let name = cursor.uleb(), form = cursor.uleb();
      name !== 0;
      name = cursor.uleb(), form = cursor.uleb()
    ) {
      fields.push({ name, form, constant: form === FORM.implicitConstant ? cursor.sleb() : 0 });
    }
    all.set(code, { tag, hasChildren, fields });
  }
  return all;
}

export class Unit {
  readonly version: number;
  /** The unit's own entry, without its children. */
  readonly root: Entry;

  private readonly abbreviations: Map<number, Abbreviation>;
  private readonly body: Cursor;

  /** `cursor` has what follows the unit's length. */
  constructor(
    readonly object: ObjectFile,
    readonly info: Contents,
    readonly offset: number,
    cursor: Cursor,
  ) {
    this.version = cursor.unsigned(2);
    if (this.version !== 4 && (this.version !== 5 || cursor.u8() !== COMPILE_UNIT)) unreadable();
    if (this.version === 5 && cursor.u8() !== 8) unreadable();
    this.abbreviations = readAbbreviations(this.cursorAt(this.pointerAt(info, cursor.skip(4))));
    if (this.version === 4 && cursor.u8() !== 8) unreadable();
    this.root = this.readEntry(cursor)?.entry ?? unreadable();
    if (attributeOf(this.root, AT.gnuDwoName) ?? attributeOf(this.root, AT.dwoName)) unreadable();
    this.body = cursor;
  }

  /** The place that the relocation at an offset points to. */
  pointerAt({ relocations }: Contents, offset: number): Address {
    return this.object.addressOf(relocations.at(offset) ?? unreadable());
  }

  cursorAt({ section, offset }: Address): Cursor {
    return new Cursor(this.object.contents(section).bytes, offset);
  }

  /** Where an attribute of the unit's own entry points, if it has it. */
  base(name: number): Address | undefined {
    const attribute = attributeOf(this.root, name);
    return attribute && this.pointerAt(this.info, attribute.start);
  }

  /** Section 0 stands for an address that has no relocation. */
  addressIn(contents: Contents, offset: number): Address {
    const relocation = contents.relocations.at(offset);
    return relocation
      ? this.object.addressOf(relocation)
      : { section: 0, offset: new Cursor(contents.bytes, offset).unsigned(8) };
  }

  indexedAddress(index: number): Address {
    const { section, offset } = this.base(AT.addressBase) ?? unreadable();
    return this.addressIn(this.object.contents(section), offset + 8 * index);
  }

  addressOf({ form, start, value }: Attribute): Address {
    return form === FORM.address ? this.addressIn(this.info, start) : this.indexedAddress(value);
  }

  /** The entries of one tag that pass a test, with their children, and how deep each lies. */
  find(tag: number, test: (entry: Entry) => boolean): { entry: Entry; depth: number }[] {
    const found: { entry: Entry; depth: number }[] = [];
    const cursor = new Cursor(this.body.bytes, this.body.at, this.body.end);
    for (let depth = 1; !cursor.isDone; ) {
      const start = cursor.at;
      const code = cursor.uleb();
      const abbreviation = code ? (this.abbreviations.get(code) ?? unreadable()) : undefined;
      if (abbreviation?.tag === tag) {
        const again = new Cursor(cursor.bytes, start, cursor.end);
        const { entry, hasChildren } = this.readEntry(again) ?? unreadable();
        if (test(entry))
          found.push({ entry: hasChildren ? this.readChildren(again, entry, 0) : entry, depth });
      }
      for (const { form } of abbreviation?.fields ?? []) readValue(cursor, form);
      depth += abbreviation ? +abbreviation.hasChildren : -1;
    }
    return found;
  }

  private readEntry(cursor: Cursor): { entry: Entry; hasChildren: boolean } | undefined {
    const offset = cursor.at;
    const code = cursor.uleb();
    if (code === 0) return undefined;
    const { tag, hasChildren, fields } = this.abbreviations.get(code) ?? unreadable();
    const attributes = fields.map(({ name, form, constant }) => {
      const [start, value] = [cursor.at, readValue(cursor, form)];
      return {
        name,
        form,
        start,
        end: cursor.at,
        value: form === FORM.implicitConstant ? constant : value,
      };
    });
    return { entry: { offset, tag, attributes, children: [] }, hasChildren };
  }

  private readChildren(cursor: Cursor, parent: Entry, depth: number): Entry {
    if (depth > DEEPEST) unreadable();
    for (let child = this.readEntry(cursor); child; child = this.readEntry(cursor)) {
      parent.children.push(
        child.hasChildren ? this.readChildren(cursor, child.entry, depth + 1) : child.entry,
      );
    }
    return parent;
  }
}

/** Units in groups hold only types, and are left out. */
export function readUnits(object: ObjectFile): Unit[] {
  const { elf } = object;
  const has = (prefix: string): boolean =>
    elf.auxiliarySections().some((index) => elf.sectionNameStartsWith(index, prefix));
  const sections = object
    .sectionsNamed(".debug_info")
    .filter((index) => !(elf.sectionFlags(index) & SHF_GROUP));
  if (has(".zdebug") || has(".stab\0") || sections.length > 1) unreadable();
  const units: Unit[] = [];
  for (const info of sections.map((index) => object.contents(index))) {
    for (const cursor = new Cursor(info.bytes); !cursor.isDone; ) {
      units.push(new Unit(object, info, cursor.at, cursor.part(cursor.unsigned(4))));
    }
  }
  // Lines that no unit claims could not be carried over.
  if (
    units.length === 0 &&
    object.sectionsNamed(".debug_line").some((index) => object.relocatedBy[index])
  )
    unreadable();
  return units;
}
