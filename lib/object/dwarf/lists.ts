// The addresses that an entry covers, and the lists that say where a variable is at each.

import { Cursor } from "../elf/cursor";
import type { Address, Contents } from "../rewrite/object";
import { AT, FORM } from "./constants";
import { type Attribute, attributeOf, type Entry, isAddress, type Unit, unreadable } from "./units";

export interface Stretch {
  readonly section: number;
  readonly start: number;
  readonly end: number;
  /** In a location list: the expression, and the section that holds it. */
  readonly expression?: {
    readonly contents: Contents;
    readonly start: number;
    readonly end: number;
  };
}

const NOWHERE: Address = { section: 0, offset: 0 };
/** The kinds of a range list's entries. A location list has "default" between the fifth and the sixth. */
const [END, BASE_INDEX, TWO_INDEXES, INDEX_LENGTH, OFFSETS, BASE, TWO_ADDRESSES, ADDRESS_LENGTH] = [
  0, 1, 2, 3, 4, 5, 6, 7,
];

function listAt(unit: Unit, { form, start, value }: Attribute): Address {
  if (form === FORM.sectionOffset) return unit.pointerAt(unit.info, start);
  const base =
    unit.base(form === FORM.rangesIndex ? AT.rangesBase : AT.locationsBase) ?? unreadable();
  const distance = unit.cursorAt({ ...base, offset: base.offset + 4 * value }).unsigned(4);
  return { ...base, offset: base.offset + distance };
}

export function readList(unit: Unit, attribute: Attribute, hasExpressions: boolean): Stretch[] {
  const place = listAt(unit, attribute);
  const contents = unit.object.contents(place.section);
  const cursor = new Cursor(contents.bytes, place.offset);
  const low = attributeOf(unit.root, AT.lowPc);
  let base = low ? unit.addressOf(low) : NOWHERE;
  const list: Stretch[] = [];
  const address = (): Address => unit.addressIn(contents, cursor.skip(8));
  const indexed = (): Address => unit.indexedAddress(cursor.uleb());
  const fromBase = (offset: number): Address => ({
    section: base.section,
    offset: base.offset + offset,
  });
  const add = ({ section, offset: start }: Address, end: number): void => {
    const length = !hasExpressions ? 0 : unit.version >= 5 ? cursor.uleb() : cursor.unsigned(2);
    const expression = hasExpressions
      ? { contents, start: cursor.skip(length), end: cursor.at }
      : undefined;
    list.push({ section, start, end, expression });
  };
  while (unit.version < 5) {
    const [first, second] = [address(), address()];
    if (first.section !== 0) add(first, second.offset);
    else if (first.offset >= 2 ** 63) base = second;
    else if (first.offset === 0 && second.offset === 0) return list;
    else add(fromBase(first.offset), base.offset + second.offset);
  }
  for (;;) {
    const stored = cursor.u8();
    if (hasExpressions && stored === BASE) unreadable();
    const kind = hasExpressions && stored > BASE ? stored - 1 : stored;
    if (kind === END) return list;
    if (kind > ADDRESS_LENGTH) unreadable();
    const start =
      kind === OFFSETS ? fromBase(cursor.uleb()) : kind < OFFSETS ? indexed() : address();
    if (kind === BASE_INDEX || kind === BASE) base = start;
    else if (kind === INDEX_LENGTH || kind === ADDRESS_LENGTH)
      add(start, start.offset + cursor.uleb());
    else
      add(
        start,
        (kind === TWO_INDEXES
          ? indexed()
          : kind === TWO_ADDRESSES
            ? address()
            : fromBase(cursor.uleb())
        ).offset,
      );
  }
}

/** Undefined for an entry that says nothing of addresses. */
export function stretchesOf(unit: Unit, entry: Entry): Stretch[] | undefined {
  const [ranges, low, high] = [AT.ranges, AT.lowPc, AT.highPc].map((name) =>
    attributeOf(entry, name),
  );
  if (ranges) return readList(unit, ranges, false);
  if (!low) return undefined;
  const { section, offset: start } = unit.addressOf(low);
  return [
    {
      section,
      start,
      end: !high ? start : isAddress(high) ? unit.addressOf(high).offset : start + high.value,
    },
  ];
}
