// Names for the addresses that perf printed as `[unknown]`, since their binary was stripped. They come
// from its twin: the one that the user names, or one that its debug link or build ID leads to.
//
//   app 812 70.1: PERF_RECORD_MMAP2 812/812: [0x55f6b2a0c000(0x1000) @ 0x1000 ...]: r-xp /bin/app
//   app 812 70.2: cycles:  55f6b2a0c2cf [unknown] (/bin/app)      byte 0x12cf of the file
//           12cf [unknown] (/bin/app)                             the same, in a stack

import { basename } from "node:path";
import { ET_EXEC } from "../../../object/elf/constants";
import { type ElfFile, openElf } from "../../../object/elf/file";
import type { FunctionSymbol } from "../../../object/elf/functions";
import { areTwins, isStripped, noTwin, symbolsFor } from "../../../object/elf/twin";
import { TsreorderError } from "../../../support/errors";
import {
  hasBuildId,
  openByBuildId,
  openIfProfiled,
  ProfiledBinary,
  symbolId,
} from "../../addresses";
import type { ProfileBuilder } from "../../builder";
import type { ReadOptions } from "../../format";
import type { CodePlace } from "../../mappings";
import type { Place } from "./fields";

const MAPPING =
  /PERF_RECORD_MMAP2? \S+ \[(0x[0-9a-f]+|0)\((0x[0-9a-f]+)\) @ (0x[0-9a-f]+|0)(?: <([0-9a-f]+)>)?[^\]]{0,80}\]: (?:..x.|x) (\/.*)$/;
/** Of one file. Each run of a program maps it anew, and samples are of the latest runs. */
const MOST_MAPPINGS = 1024;
/** Files past this many are left as perf printed them. */
const MOST_FILES = 4096;
/** Binaries with less of the samples than this are not what the profile is about. */
const NOTICEABLE_SHARE = 0.1;
const LIBRARY = /\.so(?:\.|$)|\.ko(?:\.|$)|vmlinu|^\/\/|perf-\d+\.map$/;

interface Mapping {
  readonly start: number;
  readonly end: number;
  readonly offset: number;
}

/** The outcome of looking for a binary's symbols. */
interface Lookup {
  readonly binary?: ProfiledBinary;
  /** Why the twin that was found cannot be used. */
  readonly refusal?: TsreorderError;
  /** Whether nothing is known of the file that ran, against which a twin could be held. */
  readonly isUnchecked?: boolean;
  readonly isStripped?: boolean;
}

interface File {
  readonly mappings: Mapping[];
  readonly ids: Map<FunctionSymbol, number>;
  lookup?: Lookup;
  /** Samples that struck its nameless code; and those of them whose place in the file is unknown. */
  samples: number;
  unplaced: number;
}

/** How perf wrote an address: as the process had it, or as an offset in its file. */
export type AddressKind = "absolute" | "relative";

export class StrippedSymbols {
  private readonly files = new Map<string, File>();
  private named: ElfFile | undefined;

  /** `buildIds` is by path. */
  constructor(
    private readonly profile: ProfileBuilder,
    private readonly options: ReadOptions,
    private readonly buildIds: Map<string, string>,
  ) {}

  /** Takes a line from --show-mmap-events, and ignores other records. */
  addRecord(text: string): void {
    const [, start, size, offset, buildId, path] = MAPPING.exec(text) ?? [];
    const mappings = path === undefined ? undefined : this.fileAt(path)?.mappings;
    if (!mappings) return;
    if (buildId) this.buildIds.set(path, buildId);
    mappings.push({ start: +start, end: +start + +size, offset: +offset });
    if (mappings.length > MOST_MAPPINGS) mappings.shift();
  }

  /** `isCaller`: the address is where a call returns to, which may be past the end of its function. */
  siteOf(place: Place, kind: AddressKind, isCaller: boolean): CodePlace | undefined {
    const file = place.binary[0] === "/" && place.address ? this.fileAt(place.binary) : undefined;
    if (!file) return undefined;
    file.lookup ??= this.lookUp(place.binary);
    if (!isCaller) file.samples++;
    const { binary } = file.lookup;
    if (!binary) return undefined;
    const linked = linkedAddress(place, kind, file.mappings, binary);
    if (linked < 0 && !isCaller) file.unplaced++;
    const symbol = binary.functionAt(linked - Number(isCaller));
    if (!symbol) return undefined;
    const id = file.ids.get(symbol) ?? symbolId(this.profile, symbol, place.binary);
    file.ids.set(symbol, id);
    return { id, offset: linked - symbol.address };
  }

  /** Refuses a wrong twin, and warns of code that stays nameless, where that is much of the profile. */
  finish(samples: number): void {
    const { source, warnings } = this.profile;
    const isNamedUsed = [...this.files.values()].some(({ lookup }) => this.isNamed(lookup));
    for (const [path, { lookup, samples: nameless, unplaced }] of this.files) {
      const isSubject = this.isNamesake(path) || !LIBRARY.test(path);
      if (!lookup || !isSubject || nameless < NOTICEABLE_SHARE * samples) continue;
      const share = `${Math.round((100 * nameless) / samples)}% of the samples`;
      if (lookup.refusal && !isNamedUsed) throw lookup.refusal;
      if (!lookup.binary && (lookup.isStripped || lookup.isUnchecked)) {
        warnings.push(
          `${source}: ${share} are in ${path} and have no name, as when it is stripped; name its ` +
            "unstripped twin or debug file: pass binary=PATH to the plugin, or --binary PATH to a command",
        );
      } else if (unplaced > 0) {
        warnings.push(
          `${source}: ${share} are in ${path} and have no name, and the profile does not say ` +
            "where it was loaded; run perf script with --show-mmap-events, or use perf.data itself",
        );
      } else if (lookup.isUnchecked) {
        warnings.push(
          `${source}: cannot check that ${this.options.binary} is the build that ran as ${path}, ` +
            "which is missing or has changed since; use perf.data itself, which has its build ID",
        );
      }
    }
  }

  private isNamed(lookup: Lookup | undefined): boolean {
    return !!this.named && lookup?.binary?.symbols === this.named && !lookup.isUnchecked;
  }

  /** `app.debug` and `app.full` stand for `app`. */
  private isNamesake(path: string): boolean {
    return `${basename(this.options.binary ?? "")}.`.startsWith(`${basename(path)}.`);
  }

  private fileAt(path: string): File | undefined {
    if (!this.files.has(path) && this.files.size < MOST_FILES) {
      this.files.set(path, { mappings: [], ids: new Map(), samples: 0, unplaced: 0 });
    }
    return this.files.get(path);
  }

  private lookUp(path: string): Lookup {
    const buildId = this.buildIds.get(path) ?? "";
    const ran = openIfProfiled(path, buildId, this.profile.source);
    if (this.options.binary !== undefined) this.named ??= symbolsFor(openElf(this.options.binary));
    try {
      const lookup = this.findSymbols(path, buildId, ran);
      lookup.binary?.usedBy(this.profile);
      return lookup;
    } catch (error) {
      if (!(error instanceof TsreorderError)) throw error;
      return { refusal: error, isStripped: true };
    }
  }

  private findSymbols(path: string, buildId: string, ran: ElfFile | undefined): Lookup {
    const named = this.named && !isStripped(this.named) ? this.named : undefined;
    // perf has had this file's symbols, unless the file was out of its reach.
    if (ran && !isStripped(ran)) return buildId ? { binary: new ProfiledBinary(ran) } : {};
    if (!ran && !buildId) {
      const mayBeNamed =
        named && (this.isNamesake(path) || !(LIBRARY.test(path) || LIBRARY.test(named.name)));
      return { binary: mayBeNamed ? new ProfiledBinary(named) : undefined, isUnchecked: true };
    }
    if (named && (ran ? areTwins(ran, named) : hasBuildId(named, buildId))) {
      return { binary: new ProfiledBinary(ran ?? named, named) };
    }
    const found = ran ? symbolsFor(ran) : openByBuildId(buildId);
    const binary =
      found && !isStripped(found) ? new ProfiledBinary(ran ?? found, found) : undefined;
    return { binary, refusal: named && noTwin(named.name, path), isStripped: true };
  }
}

/** The address that the link gave to a place; -1 if that cannot be told. */
function linkedAddress(
  place: Place,
  kind: AddressKind,
  mappings: readonly Mapping[],
  binary: ProfiledBinary,
): number {
  const address = Number.parseInt(place.address, 16);
  const isFixed = binary.elf.type === ET_EXEC;
  if (place.fileOffset >= 0 || kind === "relative") {
    const written = place.fileOffset >= 0 ? place.fileOffset : address;
    const linked = binary.addressOf(written);
    // Some versions of perf write the addresses of a program that has fixed ones as they are.
    return isFixed && !binary.functionAt(linked) ? written : linked;
  }
  if (isFixed) return address;
  const mapping = mappings.findLast(({ start, end }) => address >= start && address < end);
  return mapping ? binary.addressOf(address - mapping.start + mapping.offset) : -1;
}
