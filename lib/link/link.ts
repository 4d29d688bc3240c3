// One link, as it comes in: the profiles, and the objects with their code.

import { ElfFile } from "../elf/file";
import { Scratch } from "../elf/source";
import type { InputFile, Linker, SectionRef } from "../linker";
import { isFlat } from "../match/guessed-calls";
import { Matcher } from "../match/match";
import { type OrderList, readOrderList } from "../match/order-list";
import { type Forecast, forecast } from "../plan/forecast";
import { type Plan, planLayout } from "../plan/plan";
import { readProfiles } from "../profile/read-many";
import { readCallSections } from "../program/call-sections";
import type { CodeObject, Section } from "../program/code";
import { Inventory } from "../program/inventory";
import { Program } from "../program/program";
import { TargetReader } from "../program/targets";
import { printable, TsreorderError } from "../support/errors";
import { LinkFlags } from "./flags";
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

  /** By an object's id. */
  private readonly fileOf: InputFile[] = [];
  private readonly scratch = new Scratch();
  private forecast: Forecast | undefined;
  private guessesCalls = false;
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
      return this.timed("objects", () =>
        this.addObject(file, new ElfFile(this.scratch.lend(file.source))),
      );
    } catch (error) {
      // Whether the object is fit to link is for the linker to say.
      if (!(error instanceof TsreorderError && error.code === "BAD_ELF")) throw error;
      this.warn(error.message);
      return undefined;
    }
  }

  plan(): Plan {
    const { program, matcher, forecast, orderList } = this;
    const { outputName } = this.linker;
    const input = { program, outputName, matcher, forecast, orderList, folds: this.flags.folds };
    return this.timed("layout", () => planLayout(input, this.options));
  }

  /** Undefined for code that is known only by name. */
  fileWith(section: Section): InputFile | undefined {
    return this.fileOf[section.object.id];
  }

  references(sections: readonly Section[]): SectionRef[] {
    return sections.map(({ object, index }) => ({ file: this.fileOf[object.id], index }));
  }

  private async readProfiles(): Promise<void> {
    const start = performance.now();
    const { profiles, binary, order } = this.options;
    if (order !== undefined) this.orderList = await readOrderList(order);
    const profile = profiles.length > 0 ? await readProfiles(profiles, { binary }) : undefined;
    this.matcher = profile && new Matcher(profile, this.program);
    this.guessesCalls = profile !== undefined && isFlat(profile);
    this.timings.profiles = performance.now() - start;
    this.forecast = profile && this.timed("layout", () => forecast(profile, this.options));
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
    this.fileOf[object.id] = file;
    const inventory = new Inventory(this.program, object, elf);
    readCallSections(inventory, (text) => this.warn(text));

    const named = inventory.functions.filter((each) => this.matcher?.names(each));
    if (this.flags.folds) {
      const reader = new TargetReader(inventory);
      for (const section of object.sections) reader.readShape(section);
    } else if (this.guessesCalls && named.length > 0) {
      const reader = new TargetReader(inventory);
      for (const { section } of named) if (!section.targets) reader.readTargets(section);
    }
    return { object, isProfiled: named.length + object.records.length > 0 };
  }
}
