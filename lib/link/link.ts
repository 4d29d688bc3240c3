// One link, as it comes in: the profiles, and the objects with their code. It knows nothing of how
// the linker is driven, so the plugin and the front make the same plan.

import { LinkFlags } from "../linker/command-line/flags";
import type { Linker } from "../linker/command-line/linker";
import { traitsOf } from "../linker/traits";
import { ElfFile } from "../object/elf/file";
import { type ByteSource, Scratch } from "../object/elf/source";
import { readCallSections } from "../order/match/call-sections";
import { isFlat } from "../order/match/guessed-calls";
import { Matcher } from "../order/match/match";
import { type OrderList, readOrderList } from "../order/match/order-list";
import { readProfiles } from "../order/merge/read-many";
import { type Plan, planLayout } from "../order/plan/plan";
import { layOutProfile, type ProfileLayout } from "../order/plan/profile-layout";
import type { CodeObject, Section } from "../order/program/code";
import { ObjectReader } from "../order/program/object-reader";
import type { Site } from "../order/program/placement/site";
import { Program } from "../order/program/program";
import { ReferentReader } from "../order/program/referents";
import type { Profile } from "../profile/profile";
import { printable, TsreorderError } from "../support/errors";
import { ownLtoOfLld, willBeClaimed } from "./lto";
import type { Options } from "./options";
import { siteOf } from "./site";

/** What a link needs to know of its linker. */
export interface LinkContext extends Linker {
  /** "gold", "ld" or "lld". */
  readonly name: string;
  /** Whether the inputs come from the front, which can only estimate which ones the linker takes. */
  readonly isFront?: boolean;
  readonly outputName: string;
  readonly outputKind: string;
  /** With response files expanded. */
  readonly commandLine: readonly string[];
  readonly responseFiles: readonly string[];
  message(level: "info" | "warning", text: string): void;
}

/** A file, or a member of an archive, that is part of the link. */
export interface LinkInput {
  /** `x.o` or `libx.a(y.o)`. */
  readonly name: string;
  readonly path: string;
  readonly member: string | undefined;
  readonly kind: "object" | "shared" | "other";
  readonly source: ByteSource;
}

/** What `Link.add` made of a file. */
export interface AddedObject {
  readonly object: CodeObject;
  /** Whether a profile names any of its code outright. */
  readonly isProfiled: boolean;
}

/** In milliseconds. `performance` takes as long to load as a small link does. */
function now(): number {
  return 1000 * process.uptime();
}

export class Link<File extends LinkInput = LinkInput> {
  readonly flags: LinkFlags;
  readonly site: Site;
  readonly program: Program;
  /** Every file that the linker has shown. */
  readonly files: File[] = [];
  /** Milliseconds by task. */
  readonly timings = { profiles: 0, objects: 0, layout: 0, linker: 0 };
  matcher: Matcher | undefined;
  orderList: OrderList | undefined;
  /** Whether a profile names some of the code so far outright. */
  isProfiled = false;
  /** Whether some sections were guessed from names, so that only the output can show the coverage. */
  hasGuesses = false;

  /** By an object's id. */
  private readonly fileOf: File[] = [];
  private readonly scratch = new Scratch();
  private profileLayout: ProfileLayout | undefined;
  /** The plugins that may yet claim a file that we are shown. */
  private readonly claimers: readonly string[];
  private guessesCalls = false;
  private loading: Promise<void> | undefined;
  private last: { readonly plan: Plan; readonly sections: number } | undefined;

  constructor(
    readonly linker: LinkContext,
    readonly options: Options,
  ) {
    this.flags = new LinkFlags(linker.commandLine, linker);
    this.site = { ...siteOf(linker.name, this.flags, options), estimatesMembers: linker.isFront };
    this.program = new Program(this.flags.has("start-lib") || !!linker.isFront);
    this.claimers = traitsOf(linker.name).loadsPlugins
      ? this.flags.laterPlugins
      : ownLtoOfLld(this.flags);
    this.program.libraries = () =>
      this.files.flatMap(({ kind, source }) => (kind === "shared" ? source : []));
  }

  warn(text: string): void {
    this.linker.message("warning", `tsreorder: ${printable(text)}`);
  }

  inform(text: string): void {
    this.linker.message("info", `tsreorder: ${printable(text)}`);
  }

  timed<T>(task: keyof Link["timings"], work: () => T): T {
    const start = now();
    const result = work();
    this.timings[task] += now() - start;
    return result;
  }

  /** Reads the profiles, the first time that it is called. */
  load(): Promise<void> {
    this.loading ??= this.readProfiles();
    return this.loading;
  }

  /** In place of `load`, since a profile may be a pipe. */
  takeProfilesOf(other: Link): void {
    this.orderList = other.orderList;
    this.useProfile(other.matcher?.profile, other.profileLayout);
    Object.assign(this.timings, other.timings);
  }

  /**
   * Takes the files in the order in which the linker does, once the profiles are loaded. Returns
   * nothing for a file with no code to move.
   */
  add(file: File, isFromLto = false, elf?: ElfFile): AddedObject | undefined {
    this.files.push(file);
    if (file.kind !== "object") return undefined;
    try {
      return this.timed("objects", () =>
        this.addObject(file, elf ?? new ElfFile(this.scratch.lend(file.source)), isFromLto),
      );
    } catch (error) {
      // Whether the object is fit to link is for the linker to say.
      if (!(error instanceof TsreorderError && error.code === "BAD_ELF")) throw error;
      this.warn(error.message);
      return undefined;
    }
  }

  /** For the code so far. */
  plan(): Plan {
    const { program, matcher, profileLayout, orderList, site } = this;
    if (this.last?.sections === program.sectionCount) return this.last.plan;
    const { outputName } = this.linker;
    const { folds } = this.flags;
    const input = { program, outputName, matcher, profileLayout, orderList, folds, site };
    const plan = this.timed("layout", () => planLayout(input, this.options));
    this.last = { plan, sections: program.sectionCount };
    return plan;
  }

  /** Undefined for code that is known only by name. */
  fileWith(section: Section): File | undefined {
    return this.fileOf[section.object.id];
  }

  private async readProfiles(): Promise<void> {
    const start = now();
    const { profiles, binary, order, split } = this.options;
    const blocks = split && !!this.linker.isFront;
    if (order !== undefined) this.orderList = await readOrderList(order);
    const profile =
      profiles.length > 0 ? await readProfiles(profiles, { binary, blocks }) : undefined;
    for (const warning of profile?.warnings ?? []) this.warn(warning);
    this.timings.profiles = now() - start;
    this.useProfile(
      profile,
      profile && this.timed("layout", () => layOutProfile(profile, this.options)),
    );
  }

  private useProfile(profile: Profile | undefined, made: ProfileLayout | undefined): void {
    this.matcher = profile && new Matcher(profile, this.program);
    this.guessesCalls = profile !== undefined && isFlat(profile);
    this.profileLayout = made;
  }

  private addObject(file: File, elf: ElfFile, isFromLto: boolean): AddedObject | undefined {
    if (!isFromLto && willBeClaimed(elf, this.claimers)) return undefined;
    const object = this.program.addObject({
      name: file.name,
      source: file.source,
      position: this.flags.positionOf(file.path),
      archive: file.member === undefined ? undefined : file.path,
      isFromLto,
    });
    this.fileOf[object.id] = file;
    const reader = new ObjectReader(this.program, object, elf);
    readCallSections(reader, (text) => this.warn(text));

    const named = reader.functions.filter((each) => this.matcher?.names(each));
    if (this.flags.folds) {
      const referents = new ReferentReader(reader);
      for (const section of object.sections) referents.readShape(section);
    } else if (this.guessesCalls && named.length > 0) {
      const referents = new ReferentReader(reader);
      for (const { section } of named) if (!section.referents) referents.readReferents(section);
    }
    const isProfiled = named.length + object.records.length > 0;
    this.isProfiled ||= isProfiled;
    return { object, isProfiled };
  }
}
