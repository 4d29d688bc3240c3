import { memberName } from "../../object/elf/archive";
import { ET_DYN, ET_REL } from "../../object/elf/constants";
import { ElfFile, elfType } from "../../object/elf/file";
import { type ByteSource, fileRangeSource } from "../../object/elf/source";
import { RESOLUTIONS, type Resolution, type Tag } from "./abi";
import { Reader, type Writer } from "./channel";
import { brokenRule, checkInteger, type Hook, type PluginSession } from "./session";
import { type PluginSymbol, writeSymbols } from "./symbols";

/** Enough to name a section to the linker. */
export interface SectionRef {
  readonly file: InputFile;
  /** Its index in the file's section table. */
  readonly index: number;
}

export class InputSection implements SectionRef {
  constructor(
    readonly file: InputFile,
    readonly index: number,
    readonly name: string,
    /** An ELF SHT_ number. */
    readonly type: number,
    readonly size: number,
    readonly alignment: number,
  ) {}

  /** A copy of the bytes. Allowed only in the hook that was given the file. */
  contents(): Buffer {
    return this.file.sectionContents(this.index);
  }
}

/** `other` is a linker script, bitcode, an object for another target, or any unknown file. */
export type FileKind = "object" | "shared" | "other";

const FILE_HOOKS: readonly Hook[] = ["claim_file", "new_input"];
const ADD_SYMBOLS: readonly Tag[] = ["ADD_SYMBOLS", "ADD_SYMBOLS_V2"];
const GET_SYMBOLS: readonly Tag[] = ["GET_SYMBOLS", "GET_SYMBOLS_V2", "GET_SYMBOLS_V3"];

/** A file, or a member of an archive, that the linker has opened. */
export class InputFile {
  /** For a member of an archive, the archive; for one of a thin archive, its own file. */
  readonly path: string;
  /** Where it starts in `path`. */
  readonly offset: number;
  readonly size: number;
  /** Reads the file straight from disk, at any time. */
  readonly source: ByteSource;
  /** The member's name, for a member of an archive. */
  readonly member: string | undefined;

  private readonly handle: number;
  private readonly sectionCount: number;
  private knownKind: FileKind | undefined;
  private symbols: readonly PluginSymbol[] | undefined;
  private isOpen = false;

  /** @internal */
  constructor(
    private readonly session: PluginSession,
    fields: Reader,
  ) {
    this.handle = fields.u64();
    this.path = fields.text();
    this.offset = fields.u64();
    this.size = fields.u64();
    this.sectionCount = fields.u32();
    this.member = this.offset > 0 ? memberName(this.path, this.offset) : undefined;
    this.source = fileRangeSource(this.path, this.offset, this.size, this.name);
  }

  /** As linkers print it: `x.o` or `libx.a(y.o)`. */
  get name(): string {
    return this.member === undefined ? this.path : `${this.path}(${this.member})`;
  }

  get kind(): FileKind {
    if (this.knownKind) return this.knownKind;
    const isRejected = this.session.offers("GET_INPUT_SECTION_COUNT") && this.sectionCount === 0;
    const type = isRejected ? undefined : elfType(this.source);
    this.knownKind = type === ET_REL ? "object" : type === ET_DYN ? "shared" : "other";
    return this.knownKind;
  }

  get claimed(): boolean {
    return this.symbols !== undefined;
  }

  /** The file as ELF, for its symbols and relocations. Works at any time, under any linker. */
  elf(): ElfFile {
    return new ElfFile(this.source);
  }

  /** An object's sections by index; none for other files. Only in the hook that was given the file. */
  sections(): InputSection[] {
    if (!this.asksLinkerForSections("sections()")) {
      return this.kind === "object" ? this.sectionsFromDisk() : [];
    }
    const request = this.request("GET_INPUT_SECTION_NAME").u32(this.sectionCount);
    const list = this.session.call("sections()", request);
    // Two fields of 4 bytes and one of 8 for each section. One string of names is far quicker than many.
    const fields = new Reader(list.kind, list.bytes(16 * this.sectionCount));
    const names = list.rest().toString().split("\0", this.sectionCount);
    return names.map(
      (name, index) =>
        new InputSection(this, index, name, fields.u32(), fields.u64(), fields.u32()),
    );
  }

  /** A copy of one section's bytes. Only in the hook that was given the file. */
  sectionContents(index: number): Buffer {
    const askLinker = this.asksLinkerForSections("contents()");
    if (this.kind !== "object") throw brokenRule(`${this.name} is no object, and has no sections`);
    const elf = this.elf();
    checkInteger(`a section index of ${this.name}`, index, 0, elf.sectionCount - 1);
    // gold would read a section such as .bss from the file, where it is not.
    if (!askLinker || !elf.hasContents(index)) return elf.sectionContents(index);
    const request = this.request("GET_INPUT_SECTION_CONTENTS").u32(index);
    return this.session.call("contents()", request).bytes();
  }

  /** A copy of the whole file: in the hook that was given it, or between open() and release(). */
  view(): Buffer {
    if (!this.isOpen) this.requireOwnHook("view(), unless after open(),");
    if (this.isOpen && !this.session.traits.viewsReopenedFiles)
      return this.source.read(0, this.size);
    this.session.require("view()", "GET_VIEW", [...FILE_HOOKS, "all_symbols_read"]);
    return this.session.call("view()", this.request("GET_VIEW").u64(this.size)).bytes();
  }

  /**
   * Takes the file out of the link, and declares the symbols that it stands for. Only in claim_file.
   * `version` picks add_symbols or add_symbols_v2; the default is the newest on offer.
   */
  claim(symbols: readonly PluginSymbol[], version?: 1 | 2): void {
    const tag = this.pick("add_symbols", ADD_SYMBOLS, version);
    this.session.require("claim()", tag, ["claim_file"]);
    this.requireOwnHook("claim()");
    if (this.claimed) throw brokenRule(`a file can be claimed only once, and ${this.name} is`);
    this.session.call("claim()", writeSymbols(this.request(tag), symbols, tag !== "ADD_SYMBOLS"));
    this.symbols = symbols.map((symbol) => ({ ...symbol }));
  }

  /**
   * How each claimed symbol was resolved; undefined when get_symbols_v3 says that the file is not in
   * the link. Only in all_symbols_read. The default `version` is the newest on offer.
   */
  resolutions(version?: 1 | 2 | 3): Resolution[] | undefined {
    const tag = this.pick("get_symbols", GET_SYMBOLS, version);
    this.session.require("resolutions()", tag, ["all_symbols_read"]);
    const symbols = this.claimedSymbols("resolutions()");
    const { status, results } = this.session.attempt(
      writeSymbols(this.request(tag), symbols, false),
    );
    if (status === "no_syms") return undefined;
    if (status !== "ok") throw this.session.refusal("resolutions()", status);
    return symbols.map(() => RESOLUTIONS[results.u32()] ?? "unknown");
  }

  /** Has the linker open a claimed file again (get_input_file). Only in all_symbols_read. */
  open(): { path: string; offset: number; size: number } {
    this.session.require("open()", "GET_INPUT_FILE", ["all_symbols_read"]);
    this.claimedSymbols("open()");
    if (this.session.openFiles.has(this.path)) {
      throw brokenRule(`${this.path} is open already; release() it, or its other member, first`);
    }
    const file = this.session.call("open()", this.request("GET_INPUT_FILE"));
    this.isOpen = true;
    this.session.openFiles.set(this.path, () => this.release());
    return { path: file.text(), offset: file.u64(), size: file.u64() };
  }

  /** Undoes open() (release_input_file). The end of the hook does so too. */
  release(): void {
    if (!this.isOpen)
      throw brokenRule(`release() must follow open(), and ${this.name} is not open`);
    this.isOpen = false;
    this.session.openFiles.delete(this.path);
    this.session.call("release()", this.request("RELEASE_INPUT_FILE"));
  }

  /** @internal Adds one of this file's sections to a call. */
  writeSection(request: Writer, index: number): void {
    if (this.claimed || this.kind !== "object") {
      throw brokenRule(
        `only sections of unclaimed objects can be placed, and ${this.name} is none`,
      );
    }
    if (!(index >= 0 && index < this.sectionCount && Number.isInteger(index))) {
      checkInteger(`a section index of ${this.name}`, index, 0, this.sectionCount - 1);
    }
    request.u64(this.handle).u32(index);
  }

  private request(tag: Tag): Writer {
    return this.session.request(tag).u64(this.handle);
  }

  private requireOwnHook(method: string): void {
    if (this.session.file === this) return;
    throw brokenRule(
      `${method} is allowed only in the hook that was given the file; ${this.name}'s has ended`,
    );
  }

  private asksLinkerForSections(method: string): boolean {
    this.requireOwnHook(method);
    if (this.claimed)
      throw brokenRule(`${method} must come before claim(), which drops the sections`);
    const isWaiting = FILE_HOOKS.includes(this.session.hook);
    return isWaiting && this.session.offers("GET_INPUT_SECTION_NAME") && this.kind === "object";
  }

  private sectionsFromDisk(): InputSection[] {
    const elf = this.elf();
    return Array.from({ length: elf.sectionCount }, (_, index) => {
      const [name, type] = [elf.sectionName(index), elf.sectionType(index)];
      const [size, alignment] = [elf.sectionSize(index), elf.sectionAlignment(index)];
      return new InputSection(this, index, name, type, size, alignment);
    });
  }

  private claimedSymbols(method: string): readonly PluginSymbol[] {
    if (this.symbols) return this.symbols;
    throw brokenRule(`${method} is only for files that this plugin claimed, and not ${this.name}`);
  }

  private pick(call: string, versions: readonly Tag[], wanted: number | undefined): Tag {
    if (wanted === undefined)
      return versions.findLast((tag) => this.session.offers(tag)) ?? versions[0];
    checkInteger(`the version of ${call}`, wanted, 1, versions.length);
    if (this.session.apiLevel >= 1 && wanted < versions.length) {
      throw brokenRule(`API level 1 was agreed, which allows only ${call}_v${versions.length}`);
    }
    return versions[wanted - 1];
  }
}
