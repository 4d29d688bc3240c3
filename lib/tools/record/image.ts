// A linked binary's bytes by address, as they are once the loader has relocated them.

import { PT_LOAD, SHF_ALLOC, SHT_RELA } from "../../object/elf/constants";
import type { ElfFile, Segment } from "../../object/elf/file";
import { forEachRelocation } from "../../object/elf/relocations";

const R_X86_64_RELATIVE = 8;

export class Image {
  private readonly segments: (Segment & { bytes?: Buffer })[];
  private pointers: Map<number, number> | undefined;

  constructor(private readonly elf: ElfFile) {
    this.segments = elf.segments().filter(({ type }) => type === PT_LOAD);
  }

  /** From the address to the end of its segment; none if it is not in the file. */
  from(address: number): Buffer {
    const segment = this.segmentAt(address);
    if (!segment) return Buffer.alloc(0);
    segment.bytes ??= this.elf.segmentContents(segment);
    return segment.bytes.subarray(address - segment.address);
  }

  fileOffsetOf(address: number): number {
    const segment = this.segmentAt(address);
    return segment ? segment.offset + address - segment.address : -1;
  }

  pointerAt(address: number): number {
    if (!this.pointers) {
      const pointers = new Map<number, number>();
      this.forEachDynamicRelocation((_symbol, type, offset, addend) => {
        if (type === R_X86_64_RELATIVE) pointers.set(offset, addend);
      });
      this.pointers = pointers;
    }
    const bytes = this.from(address);
    return this.pointers.get(address) ?? (bytes.length < 8 ? 0 : Number(bytes.readBigUInt64LE()));
  }

  /** The slots of the GOT through which the binary calls these functions of its libraries. */
  slotsOf(names: readonly string[]): { address: number; name: number }[] {
    const symbols = this.elf.dynamicSymbols();
    const slots: { address: number; name: number }[] = [];
    this.forEachDynamicRelocation((symbol, _type, address) => {
      const name =
        symbol > 0 && symbols?.isUndefined(symbol) ? names.indexOf(symbols.name(symbol)) : -1;
      if (name >= 0) slots.push({ address, name });
    });
    return slots;
  }

  private segmentAt(address: number): (Segment & { bytes?: Buffer }) | undefined {
    return this.segments.find(
      (each) => address >= each.address && address < each.address + each.fileSize,
    );
  }

  private forEachDynamicRelocation(visit: Parameters<typeof forEachRelocation>[2]): void {
    const { elf } = this;
    for (const [index, type] of elf.sectionTypes.entries()) {
      if (type === SHT_RELA && elf.sectionFlags(index) & SHF_ALLOC)
        forEachRelocation(elf, index, visit);
    }
  }
}
