// Finds the function at an address of a process, given the files that the process had mapped. The
// program itself must be found, and be the one that ran. A library that is not stays nameless.

import { basename, dirname, resolve } from "node:path";
import { type ElfFile, openElf } from "../object/elf/file";
import { areTwins, isStripped, noTwin, symbolsFor } from "../object/elf/twin";
import { quote } from "../support/errors";
import {
  binaryNeeded,
  hasBuildId,
  openByBuildId,
  openIfProfiled,
  ProfiledBinary,
  symbolId,
  tryBinary,
} from "./addresses";
import type { ProfileBuilder } from "./builder";
import { type ReadOptions, UNKNOWN } from "./format";

export interface Mapping {
  readonly start: number;
  readonly end: number;
  /** Of `start`, in the file. */
  readonly offset: number;
  readonly path: string;
  /** In hexadecimal; "" when unknown. */
  readonly buildId: string;
}

export interface CodePlace {
  readonly id: number;
  /** Within the function; -1 when unknown. */
  readonly offset: number;
}

export class Mappings {
  private readonly binaries = new Map<string, ProfiledBinary | undefined>();
  /** The file that the user's binary stands for: its namesake, or else the program. */
  private readonly main: string | undefined;

  /** The first mapping is the program's, which need not be found if `isMostlyNamed`. */
  constructor(
    mappings: readonly Mapping[],
    private readonly profile: ProfileBuilder,
    private readonly options: ReadOptions,
    isMostlyNamed = false,
  ) {
    const named = basename(options.binary ?? "");
    const namesake = named ? mappings.find(({ path }) => basename(path) === named) : undefined;
    this.main = isMostlyNamed && !named ? undefined : (namesake ?? mappings[0])?.path;
  }

  siteOf(mapping: Mapping | undefined, address: number): CodePlace {
    const binary = mapping && this.binaryOf(mapping);
    const linked =
      mapping && binary ? binary.addressOf(address - mapping.start + mapping.offset) : -1;
    const symbol = binary?.functionAt(linked);
    const id = symbolId(this.profile, symbol, mapping?.path || UNKNOWN);
    return { id, offset: symbol ? linked - symbol.address : -1 };
  }

  private binaryOf(mapping: Mapping): ProfiledBinary | undefined {
    if (!this.binaries.has(mapping.path)) {
      const binary =
        mapping.path === this.main ? this.findMain(mapping) : this.findLibrary(mapping);
      this.binaries.set(mapping.path, binary?.usedBy(this.profile));
    }
    return this.binaries.get(mapping.path);
  }

  private findMain(mapping: Mapping): ProfiledBinary {
    const { source } = this.profile;
    const ran = this.find(mapping);
    const elf = this.options.binary === undefined ? ran : openElf(this.options.binary);
    if (!elf) throw binaryNeeded(source, `${quote(mapping.path)} is missing or has changed since`);
    if (mapping.buildId !== "" && !hasBuildId(elf, mapping.buildId)) {
      throw binaryNeeded(source, `${quote(elf.name)} has another build ID`);
    }
    const isTwin = ran !== undefined && ran !== elf && isStripped(ran);
    if (isTwin && !areTwins(ran, elf)) throw noTwin(elf.name, ran.name);
    const binary = new ProfiledBinary(isTwin ? ran : elf, symbolsFor(elf));
    if (binary.functions.length === 0) throw binaryNeeded(source, `${quote(elf.name)} is stripped`);
    return binary;
  }

  /** A debug file that does not match is passed over, and leaves the exported names. */
  private findLibrary(mapping: Mapping): ProfiledBinary | undefined {
    const elf = this.find(mapping);
    return elf && tryBinary(() => new ProfiledBinary(elf, tryBinary(() => symbolsFor(elf)) ?? elf));
  }

  /** Looks where the file was, beside the profile, and among the installed debug files. */
  private find({ path, buildId }: Mapping): ElfFile | undefined {
    const { source } = this.profile;
    const open = (name: string): ElfFile | undefined =>
      openIfProfiled(resolve(dirname(source), name), buildId, source);
    return open(path) ?? open(basename(path)) ?? openByBuildId(buildId);
  }
}
