// The sections of an object that is being written. The object's own bytes stay where they are. After
// them come the new contents of sections, and then the new table of sections.

import { viewOf } from "../../support/bytes";
import { SHN_LORESERVE } from "../elf/constants";
import { FileBody } from "../elf/file-body";
import { type SectionField, type Values, X86_64_RECORDS } from "../elf/records";
import type { ObjectFile } from "./object";
import { Output } from "./output";

const { fileHeader, sectionHeader, word } = X86_64_RECORDS;

export class SectionTable {
  private readonly fileHeader: DataView;
  private readonly headers: Buffer;
  private readonly view: DataView;
  private count: number;
  /** By section: its new contents. */
  private readonly replaced = new Map<number, readonly Uint8Array[]>();
  /** By string table: what is added to it. */
  private readonly strings = new Map<number, Output>();

  /** `room` is the most sections that will be added. */
  constructor(
    private readonly object: ObjectFile,
    room: number,
  ) {
    this.fileHeader = viewOf(object.bytes);
    this.count = object.elf.sectionCount;
    this.headers = Buffer.alloc((this.count + room) * sectionHeader.size);
    this.view = viewOf(this.headers);
    const start = fileHeader.fields.sectionTable.read(this.fileHeader, 0);
    object.bytes.copy(this.headers, 0, start, start + this.count * sectionHeader.size);
  }

  /** Returns the new section's index. */
  add(name: string, header: Values<SectionField>): number {
    const index = this.count;
    this.count++;
    if (this.count >= SHN_LORESERVE) throw new Error("too many sections");
    const names = fileHeader.fields.namesSection.read(this.fileHeader, 0);
    const nameAt = this.addString(names, name);
    this.change(index, header);
    this.change(index, { name: nameAt });
    return index;
  }

  change(section: number, header: Values<SectionField>): void {
    sectionHeader.set(this.view, section, header);
  }

  replaceContents(section: number, pieces: readonly Uint8Array[]): void {
    this.replaced.set(section, pieces);
  }

  /** Returns its offset in that string table. */
  addString(table: number, text: string): number {
    const added = this.strings.get(table) ?? new Output();
    this.strings.set(table, added);
    const offset = this.object.elf.sectionSize(table) + added.length;
    added.copy(Buffer.from(`${text}\0`));
    return offset;
  }

  /** Returns the whole file. */
  finish(): Buffer {
    const { elf, bytes } = this.object;
    for (const [table, added] of this.strings)
      this.replaceContents(table, [elf.sectionContents(table), added.bytes]);
    const body = new FileBody(bytes, word);
    for (const [section, pieces] of this.replaced) {
      const place = body.add(pieces);
      this.change(section, place);
    }
    const table = body.add([this.headers.subarray(0, this.count * sectionHeader.size)]);
    fileHeader.set(this.fileHeader, 0, { sectionTable: table.offset, sectionCount: this.count });
    return body.bytes();
  }
}
