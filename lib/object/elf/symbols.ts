import { SHN_LORESERVE, SHN_XINDEX } from "./constants";
import { type Encoding, Fields, malformed, type StringTable } from "./fields";

/** A symbol table, decoded a field at a time. */
export class SymbolTable {
  readonly count: number;

  private readonly file: string;
  private readonly is64: boolean;
  private readonly entrySize: number;
  private readonly entries: Fields;
  private readonly extension: Fields;
  private readonly extensionCount: number;

  /** `extension` holds the section indexes that are too large for an entry. */
  constructor(
    file: Encoding & { readonly name: string },
    entries: Uint8Array,
    /** @deprecated Internal. Use `name`. */
    readonly names: StringTable,
    extension: Uint8Array,
  ) {
    this.file = file.name;
    this.is64 = file.is64;
    this.entrySize = file.is64 ? 24 : 16;
    this.count = Math.floor(entries.length / this.entrySize);
    this.entries = new Fields(entries, file);
    this.extension = new Fields(extension, file);
    this.extensionCount = Math.floor(extension.length / 4);
  }

  name(index: number): string {
    return this.names.at(this.nameOffset(index));
  }

  /**
   * Where the name starts in `names`.
   * @deprecated Internal. Use `name`.
   */
  nameOffset(index: number): number {
    return this.entries.u32(this.entryAt(index));
  }

  value(index: number): number {
    return this.entries.word(this.entryAt(index) + (this.is64 ? 8 : 4));
  }

  size(index: number): number {
    return this.entries.word(this.entryAt(index) + (this.is64 ? 16 : 8));
  }

  /** One of the STT_ constants. */
  type(index: number): number {
    return this.info(index) & 0xf;
  }

  /** One of the STB_ constants. */
  binding(index: number): number {
    return this.info(index) >> 4;
  }

  isDefaultVisibility(index: number): boolean {
    return (this.entries.u8(this.entryAt(index) + (this.is64 ? 5 : 13)) & 3) === 0;
  }

  isUndefined(index: number): boolean {
    return this.shortSection(index) === 0;
  }

  /** The section that holds the symbol; 0 when it is undefined, absolute or common. */
  section(index: number): number {
    const section = this.shortSection(index);
    if (section !== SHN_XINDEX) return section < SHN_LORESERVE ? section : 0;
    if (index >= this.extensionCount) {
      throw malformed(this.file, `symbol ${index} has no extended section index`);
    }
    return this.extension.u32(index * 4);
  }

  private shortSection(index: number): number {
    return this.entries.u16(this.entryAt(index) + (this.is64 ? 6 : 14));
  }

  private info(index: number): number {
    return this.entries.u8(this.entryAt(index) + (this.is64 ? 4 : 12));
  }

  private entryAt(index: number): number {
    if (!(index >= 0 && index < this.count))
      throw malformed(this.file, `it has no symbol ${index}`);
    return index * this.entrySize;
  }
}
