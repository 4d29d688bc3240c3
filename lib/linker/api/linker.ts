import { readlinkSync } from "node:fs";
import { SHF_MERGE } from "../../object/elf/constants";
import { addon } from "../../support/addon";
import { groupBy } from "../../support/collections";
import { reasonOf, TsreorderError } from "../../support/errors";
import { writeFileSync } from "../../support/fs";
import { MESSAGE_LEVELS, type MessageLevel, type OutputKind, type Tag } from "./abi";
import type { Writer } from "./channel";
import type { Handshake, NegotiatedApi } from "./handshake";
import { InputFile, type SectionRef } from "./input-file";
import {
  brokenRule,
  checkInteger,
  checkText,
  type Hook,
  numberOf,
  type PluginSession,
} from "./session";

/** What a plugin module exports by default. */
export type Onload = (linker: Linker) => unknown;

/** A handler may return a promise, which is awaited. */
export type FileHandler = (file: InputFile) => unknown;
export type Handler = () => unknown;

/** Where Node runs: on a thread of the linker, or in a child process. */
export type Host = "embed" | "child";

export interface UniqueSegment {
  /** Of the output section that gets the segment. */
  readonly name: string;
  /** `ELF.PF_R`, `ELF.PF_W` and `ELF.PF_X` bits to add to the usual ones. */
  readonly flags?: number;
  /** The segment's p_align, a power of two. It does not align the address. */
  readonly alignment?: number;
}

/** @internal What the Linker needs of the loop that runs the hooks. */
export interface Runtime {
  readonly host: Host;
  register(hook: Hook, handler: FileHandler): void;
  /** Fails the link. */
  abort(error: Error): never;
}

const ORDERING_HOOKS: readonly Hook[] = ["claim_file", "all_symbols_read", "new_input"];
/** Each position costs the linker a step, so a wild one would look like a hang. */
const LAST_POSITION = 2 ** 24;

/** The linker, as a plugin sees it. docs/plugin-api.md is the reference. */
export class Linker {
  /** "gold", "ld", "mold", or whatever another linker calls itself. */
  readonly name: string;
  readonly version: string;
  /** LDPT_API_VERSION; mold leaves it out. */
  readonly apiVersion: number | undefined;
  /** Undefined where the linker does not negotiate. */
  readonly negotiated: NegotiatedApi | undefined;
  /** Each `--plugin-opt`, in order. */
  readonly options: readonly string[];
  readonly outputKind: OutputKind;
  readonly outputName: string;
  /** The linker's arguments, with response files expanded. */
  readonly commandLine: readonly string[];
  readonly responseFiles: readonly string[];
  readonly host: Host;

  private mayOrder = false;
  private mayMakeSegments = false;

  /** @internal */
  constructor(
    private readonly session: PluginSession,
    private readonly runtime: Runtime,
    handshake: Handshake,
  ) {
    this.name = handshake.name;
    this.version = handshake.version;
    this.apiVersion = handshake.apiVersion;
    this.negotiated = handshake.negotiated;
    this.options = handshake.options;
    this.outputKind = handshake.outputKind;
    this.outputName = handshake.outputName;
    this.commandLine = handshake.commandLine;
    this.responseFiles = handshake.responseFiles;
    this.host = runtime.host;
  }

  /** Whether the transfer vector has this entry, and it does something. */
  offers(tag: Tag): boolean {
    return this.session.offers(tag);
  }

  /** Called for each input file, while the linker waits. */
  onClaimFile(handler: FileHandler): void {
    this.register("onClaimFile()", "REGISTER_CLAIM_FILE_HOOK", "claim_file", handler);
  }

  /** Called for the same files as onClaimFile, while the linker goes on. It cannot claim them. */
  onInputFile(handler: FileHandler): void {
    this.register("onInputFile()", "REGISTER_CLAIM_FILE_HOOK", "observer", handler);
  }

  onAllSymbolsRead(handler: Handler): void {
    const tag = "REGISTER_ALL_SYMBOLS_READ_HOOK";
    this.register("onAllSymbolsRead()", tag, "all_symbols_read", handler);
  }

  /** Called for each file that arrives after all_symbols_read, such as the objects that LTO makes. */
  onNewInput(handler: FileHandler): void {
    this.register("onNewInput()", "REGISTER_NEW_INPUT_HOOK", "new_input", handler);
  }

  /** Called last, also when the link fails. */
  onCleanup(handler: Handler): void {
    this.register("onCleanup()", "REGISTER_CLEANUP_HOOK", "cleanup", handler);
  }

  /** Prints through the linker. An error fails the link at its end; a fatal one, now. */
  message(level: MessageLevel, text: string): void {
    const number = numberOf("a message's level", level, MESSAGE_LEVELS);
    const line = String(text).replaceAll("\0", "\\0");
    // By cleanup, linkers have settled their exit status.
    if (level === "fatal" || (level === "error" && this.session.hook === "cleanup"))
      this.runtime.abort(new Error(line));
    this.session.tell(this.session.request("MESSAGE").u32(number).text(line));
  }

  /** Must precede any ordering. It turns off gold's grouping of .text.unlikely and the like. */
  allowSectionOrdering(): void {
    if (!this.mayOrder) this.allow("allowSectionOrdering()", "ALLOW_SECTION_ORDERING");
    this.mayOrder = true;
  }

  /**
   * Gives the sections the positions `first`, `first + 1` and so on. The linker sorts each output
   * section by position, then by input order. A section that was never given one has position 0.
   */
  updateSectionOrder(sections: readonly SectionRef[], first = 1): void {
    this.order("updateSectionOrder()", sections, first, false);
  }

  /** Gives all the sections one position, so that among themselves they stay in input order. */
  tieSections(sections: readonly SectionRef[], position: number): void {
    this.order("tieSections()", sections, position, true);
  }

  /** Must precede uniqueSegmentForSections. */
  allowUniqueSegmentForSections(): void {
    const tag = "ALLOW_UNIQUE_SEGMENT_FOR_SECTIONS";
    if (this.offers(tag) && this.commandLine.some((arg) => /^(-q|--?emit-relocs)$/.test(arg))) {
      throw new TsreorderError(
        "UNSUPPORTED",
        "gold cannot make a segment for sections under --emit-relocs; drop one of the two",
      );
    }
    if (!this.mayMakeSegments) this.allow("allowUniqueSegmentForSections()", tag);
    this.mayMakeSegments = true;
  }

  /** Moves the sections to an output section that has a segment to itself. */
  uniqueSegmentForSections(segment: UniqueSegment, sections: readonly SectionRef[]): void {
    const method = "uniqueSegmentForSections()";
    this.session.require(method, "UNIQUE_SEGMENT_FOR_SECTIONS", ORDERING_HOOKS);
    if (!this.mayMakeSegments) {
      throw brokenRule(`${method} needs allowUniqueSegmentForSections() in onload`);
    }
    const alignment = checkInteger("a segment's alignment", segment.alignment ?? 0, 0, 2 ** 30);
    if (alignment & (alignment - 1)) {
      throw brokenRule(`a segment's alignment must be a power of two, not ${alignment}`);
    }
    const request = this.session
      .request("UNIQUE_SEGMENT_FOR_SECTIONS")
      .text(checkText("a segment's name", segment.name))
      .u64(checkInteger("a segment's flags", segment.flags ?? 0, 0, 2 ** 32 - 1))
      .u64(alignment);
    writeSections(request, sections);
    refuseMergeable(sections);
    this.session.call(method, request);
  }

  /** Adds an object, an archive or a linker script to the link. Only in all_symbols_read. */
  addInputFile(path: string): void {
    this.passPath("addInputFile()", "ADD_INPUT_FILE", path);
  }

  /** Like addInputFile, for a file that needs no place on disk and no cleaning up. Returns its path. */
  addInputBytes(contents: string | Uint8Array): string {
    this.session.require("addInputBytes()", "ADD_INPUT_FILE", ["all_symbols_read"]);
    const fd = addon().memoryFile("tsreorder");
    try {
      writeFileSync(fd, contents);
    } catch (error) {
      const text = `cannot make a file in memory: ${reasonOf(error)}; check \`ulimit -f\``;
      throw new TsreorderError("IO", text);
    }
    const path = `/proc/${readlinkSync("/proc/self")}/fd/${fd}`;
    this.addInputFile(path);
    return path;
  }

  /** Adds `-lNAME` to the link. Only in all_symbols_read. */
  addInputLibrary(name: string): void {
    this.passPath("addInputLibrary()", "ADD_INPUT_LIBRARY", name);
  }

  /** Where addInputLibrary looks too. Only in all_symbols_read. */
  setExtraLibraryPath(path: string): void {
    this.passPath("setExtraLibraryPath()", "SET_EXTRA_LIBRARY_PATH", path);
  }

  /** The symbols named by `--wrap`, sorted. */
  wrapSymbols(): string[] {
    this.session.require("wrapSymbols()", "GET_WRAP_SYMBOLS", ["onload", ...ORDERING_HOOKS]);
    const list = this.session.call("wrapSymbols()", this.session.request("GET_WRAP_SYMBOLS"));
    const names: string[] = [];
    while (!list.done) names.push(list.text());
    return names.sort();
  }

  private register(method: string, tag: Tag, hook: Hook, handler: FileHandler): void {
    this.session.require(method, tag, ["onload"]);
    if (typeof handler !== "function") throw brokenRule(`${method} takes a function`);
    this.runtime.register(hook, handler);
  }

  private allow(method: string, tag: Tag): void {
    this.session.require(method, tag, ["onload", "claim_file"]);
    if (this.session.filesSeen > 1) {
      throw brokenRule(`${method} must come before the first file is laid out; call it in onload`);
    }
    this.session.tell(this.session.request(tag));
  }

  private order(method: string, sections: readonly SectionRef[], at: number, tied: boolean): void {
    this.session.require(method, "UPDATE_SECTION_ORDER", ORDERING_HOOKS);
    if (!this.mayOrder) throw brokenRule(`${method} needs allowSectionOrdering() in onload`);
    const request = this.session
      .request("UPDATE_SECTION_ORDER")
      .u32(checkInteger("a position", at, 1, LAST_POSITION))
      .u32(Number(tied));
    this.session.call(method, writeSections(request, sections));
  }

  private passPath(method: string, tag: Tag, path: string): void {
    this.session.require(method, tag, ["all_symbols_read"]);
    this.session.hasAddedInput ||= tag !== "SET_EXTRA_LIBRARY_PATH";
    this.session.call(
      method,
      this.session.request(tag).text(checkText(`${method}'s argument`, path)),
    );
  }
}

function writeSections(request: Writer, sections: readonly SectionRef[]): Writer {
  request.u32(sections.length);
  for (let at = 0; at < sections.length; at++) {
    const section = sections[at];
    if (!(section?.file instanceof InputFile)) {
      throw brokenRule("a section must come from file.sections(), or be { file, index }");
    }
    section.file.writeSection(request, section.index);
  }
  return request;
}

/** gold asserts when it has to order a segment that holds one. */
function refuseMergeable(sections: readonly SectionRef[]): void {
  for (const [file, own] of groupBy(sections, (section) => section.file)) {
    const elf = file.elf();
    const found = own.find(({ index }) => elf.sectionFlags(index) & SHF_MERGE);
    if (!found) continue;
    throw brokenRule(
      `a mergeable section cannot have a segment, and ${elf.sectionName(found.index)} of ${file.name} is one`,
    );
  }
}
