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
import { type ObjectPlace, Program } from "../order/program/program";
import { ReferentReader } from "../order/program/referents";
import type { Profile } from "../profile/profile";
import { printable, TsreorderError } from "../support/errors";
import { ownLtoOfLld, willBeClaimed } from "./lto";
import type { Options } from "./options";
import { siteOf } from "./site";
import { type Phase, Timings } from "./timings";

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
  /** Where it starts in `path`. */
  readonly offset: number;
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

function placeOf({ path, offset }: LinkInput): string {
  return `${offset} ${path}`;
}

export class Link<File extends LinkInput = LinkInput> {
  readonly flags: LinkFlags;
  readonly site: Site;
  readonly program: Program;
  /** Every file that the linker has shown. */
  readonly files: File[] = [];
  readonly timings: Timings;
  matcher: Matcher | undefined;
  orderList: OrderList | undefined;
  /** Whether a profile names some of the code so far outright. */
  isProfiled = false;
  /** Whether some sections were guessed from names, so that only the output can show the coverage. */
  hasGuesses = false;
  /** The plan that the linker is to follow; see `settle`. */
  settledPlan: Plan | undefined;

  /** By an object's id. */
  private readonly fileOf: File[] = [];
  /** The objects that the predecessor has read, and that this link may yet be shown. By `placeOf`. */
  private readonly inherited = new Map<string, CodeObject>();
  private readonly scratch = new Scratch();
  private profileLayout: ProfileLayout | undefined;
  /** The plugins that may yet claim a file that we are shown. */
  private readonly claimers: readonly string[];
  private guessesCalls = false;
  private loading: Promise<void> | undefined;
  private last: { readonly plan: Plan; readonly objects: number } | undefined;

  constructor(
    readonly linker: LinkContext,
    readonly options: Options,
    readonly predecessor?: Link,
  ) {
    this.timings = predecessor?.timings ?? new Timings();
    this.flags = new LinkFlags(linker.commandLine, linker);
    this.site = { ...siteOf(linker.name, this.flags, options), estimatesMembers: linker.isFront };
    this.program = new Program(
      this.flags.has("start-lib") || !!linker.isFront,
      predecessor?.program,
    );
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

  timed<T>(phase: Phase, work: () => T): T {
    return this.timings.during(phase, work);
  }

  /** Reads the profiles, the first time that it is called. */
  load(): Promise<void> {
    this.loading ??= this.readProfiles();
    return this.loading;
  }

  /**
   * Starts the link again with no files, once the profiles are loaded. The new link reads neither them,
   * which may have come from a pipe, nor any object that this one has read. It takes those objects
   * over, so this one can plan no more. `whereIs` says where a file's bytes will be, unless they change.
   */
  successor<Next extends LinkInput>(
    linker: LinkContext,
    whereIs: (file: File) => LinkInput | undefined,
  ): Link<Next> {
    const next = new Link<Next>(linker, this.options, this);
    next.loading = this.loading;
    next.orderList = this.orderList;
    next.useProfile(this.matcher?.profile, this.profileLayout);
    for (const [id, object] of this.program.objects.entries()) {
      const file = this.fileOf[id] && whereIs(this.fileOf[id]);
      if (file) next.inherited.set(placeOf(file), object);
    }
    return next;
  }

  /**
   * Takes the files in the order in which the linker does, once the profiles are loaded. Returns
   * nothing for a file with no code to move.
   */
  add(file: File, isFromLto = false, elf?: ElfFile): AddedObject | undefined {
    this.files.push(file);
    if (file.kind !== "object") return undefined;
    try {
      return this.timed("objects", () => this.addObject(file, isFromLto, elf));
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
    if (this.last?.objects === program.objects.length) return this.last.plan;
    const { outputName } = this.linker;
    const { folds } = this.flags;
    const input = { program, outputName, matcher, profileLayout, orderList, folds, site };
    const plan = this.timed("layout", () => planLayout(input, this.options));
    this.last = { plan, objects: program.objects.length };
    return plan;
  }

  /** Undefined for code that is known only by name. */
  fileWith(section: Section): File | undefined {
    return this.fileOf[section.object.id];
  }

  private async readProfiles(): Promise<void> {
    const { profiles, binary, order, split } = this.options;
    const blocks = split && !!this.linker.isFront;
    const profile = await this.timings.whileAwaiting("profiles", async () => {
      if (order !== undefined) this.orderList = await readOrderList(order);
      return profiles.length > 0 ? readProfiles(profiles, { binary, blocks }) : undefined;
    });
    for (const warning of profile?.warnings ?? []) this.warn(warning);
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

  private addObject(file: File, isFromLto: boolean, elf?: ElfFile): AddedObject | undefined {
    const place = {
      name: file.name,
      source: file.source,
      position: this.flags.positionOf(file.path),
      archive: file.member === undefined ? undefined : file.path,
      isFromLto,
    };
    const object = this.takeInherited(file, place) ?? this.read(file, place, elf);
    if (!object) return undefined;
    const isProfiled =
      object.records.length > 0 || object.functions.some((each) => this.matcher?.names(each));
    this.isProfiled ||= isProfiled;
    return { object, isProfiled };
  }

  private takeInherited(file: File, place: ObjectPlace): CodeObject | undefined {
    const object = this.inherited.get(placeOf(file));
    if (!object) return undefined;
    // A file that is linked twice is two objects.
    this.inherited.delete(placeOf(file));
    this.program.adopt(object, place);
    this.fileOf[object.id] = file;
    return object;
  }

  private read(
    file: File,
    place: ObjectPlace,
    elf = new ElfFile(this.scratch.lend(file.source)),
  ): CodeObject | undefined {
    if (!place.isFromLto && willBeClaimed(elf, this.claimers)) return undefined;
    const object = this.program.addObject(place);
    this.fileOf[object.id] = file;
    const reader = new ObjectReader(this.program, object, elf);
    readCallSections(reader, (text) => this.warn(text));
    if (this.flags.folds) {
      const referents = new ReferentReader(reader);
      for (const section of object.sections) referents.readShape(section);
    } else if (this.guessesCalls) {
      this.readCallees(reader);
    }
    return object;
  }

  /** Of the functions that the profile names, whose calls it does not have. */
  private readCallees(reader: ObjectReader): void {
    const named = reader.object.functions.filter((each) => this.matcher?.names(each));
    if (named.length === 0) return;
    const referents = new ReferentReader(reader);
    for (const { section } of named) if (!section.referents) referents.readReferents(section);
  }
}
