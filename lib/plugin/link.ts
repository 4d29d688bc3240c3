// One link, as it comes in: the profiles, and the objects with their code.

import type { ElfFile } from "../elf/file";
import type { InputFile, Linker, SectionRef } from "../linker";
import { type Plan, planLayout } from "../plan/plan";
import { readProfiles } from "../profile/read-many";
import { readCallSections } from "../program/call-sections";
import { Inventory } from "../program/inventory";
import { Matcher } from "../program/match";
import { type OrderList, readOrderList } from "../program/order-list";
import { type CodeObject, Program, type Section } from "../program/program";
import { ReferenceReader } from "../program/references";
import { printable, TsreorderError } from "../support/errors";
import { LinkFlags } from "./link-flags";
import { isLtoObject } from "./lto";
import type { Options } from "./options";

export interface Arrival {
  readonly object: CodeObject;
  /** Whether a profile names any of its code outright. */
  readonly isProfiled: boolean;
}

export class Link {
  readonly flags: LinkFlags;
  readonly program: Program;
  /** Every file that the linker has shown. */
  readonly files: InputFile[] = [];
  /** Milliseconds by task. */
  readonly timings = { profiles: 0, objects: 0, layout: 0, linker: 0 };
  matcher: Matcher | undefined;
  orderList: OrderList | undefined;

  private readonly fileOf = new Map<CodeObject, InputFile>();
  private loading: Promise<void> | undefined;

  constructor(
    readonly linker: Linker,
    readonly options: Options,
  ) {
    this.flags = new LinkFlags(linker.commandLine);
    this.program = new Program(this.flags.has("start-lib"));
  }

  warn(text: string): void {
    this.linker.message("warning", `tsreorder: ${printable(text)}`);
  }

  timed<T>(task: keyof Link["timings"], work: () => T): T {
    const start = performance.now();
    const result = work();
    this.timings[task] += performance.now() - start;
    return result;
  }

  /** Reads the profiles, the first time that it is called. */
  load(): Promise<void> {
    this.loading ??= this.readProfiles();
    return this.loading;
  }

  /** The profiles must have been loaded. Returns nothing for a file with no code to move. */
  add(file: InputFile): Arrival | undefined {
    this.files.push(file);
    if (file.kind === "shared") this.program.libraries.push(file.source);
    if (file.kind !== "object") return undefined;
    try {
      return this.timed("objects", () => this.addObject(file, file.elf()));
    } catch (error) {
      // Whether the object is fit to link is for the linker to say.
      if (!(error instanceof TsreorderError && error.code === "BAD_ELF")) throw error;
      this.warn(error.message);
      return undefined;
    }
  }

  plan(): Plan {
    const { program, matcher, orderList } = this;
    const { outputName } = this.linker;
    const input = { program, outputName, matcher, orderList, folds: this.flags.folds };
    return this.timed("layout", () => planLayout(input, this.options));
  }

  /** Undefined for code that is known only by name. */
  fileWith(section: Section): InputFile | undefined {
    return this.fileOf.get(section.object);
  }

  references(sections: readonly Section[]): SectionRef[] {
    return sections.map((section) => ({
      file: this.fileWith(section) as InputFile,
      index: section.index,
    }));
  }

  private async readProfiles(): Promise<void> {
    const start = performance.now();
    const { profiles, binary, order } = this.options;
    if (order !== undefined) this.orderList = await readOrderList(order);
    if (profiles.length > 0) this.matcher = new Matcher(await readProfiles(profiles, { binary }));
    this.timings.profiles = performance.now() - start;
  }

  private addObject(file: InputFile, elf: ElfFile): Arrival | undefined {
    // A plugin that comes after ours is about to claim it.
    if (this.flags.hasOtherPlugin && isLtoObject(elf)) return undefined;
    const object = this.program.addObject({
      name: file.name,
      source: file.source,
      position: this.flags.positionOf(file.path),
      archive: file.member === undefined ? undefined : file.path,
    });
    this.fileOf.set(object, file);
    const inventory = new Inventory(this.program, object, elf);
    readCallSections(inventory, (text) => this.warn(text));

    const callers = new Set(
      object.records.map(({ caller }) => (typeof caller === "string" ? caller : caller.name)),
    );
    const { folds } = this.flags;
    let reader: ReferenceReader | undefined;
    let isProfiled = object.records.length > 0;
    for (const section of inventory.sections) {
      if (!section) continue;
      let isNamed = false;
      for (const { name } of section.functions) {
        isNamed = (this.matcher?.see(name) ?? false) || callers.has(name) || isNamed;
      }
      isProfiled ||= isNamed;
      if (!isNamed && !folds) continue;
      reader ??= new ReferenceReader(inventory);
      reader.read(section, folds);
    }
    return { object, isProfiled };
  }
}
