// Finds the function at an address of a process, given the files that the process had mapped. The
// program itself must be found, and be the one that ran. A library that is not stays nameless.

import { basename, dirname, resolve } from "node:path";
import { quote } from "../support/errors";
import { statSync } from "../support/fs";
import { binaryNeeded, ProfiledBinary, symbolId, tryBinary } from "./addresses";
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

export interface Site {
  readonly id: number;
  /** Within the function; -1 when unknown. */
  readonly offset: number;
}

/** A checkout writes files in any order, so a binary this much newer than its profile may be too. */
const CLOCK_SLACK_MS = 2000;

function modifiedAt(path: string): number | undefined {
  try {
    const status = statSync(path);
    return status.isFile() ? status.mtimeMs : undefined;
  } catch {
    return undefined;
  }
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

  siteOf(mapping: Mapping | undefined, address: number): Site {
    const binary = mapping && this.binaryOf(mapping);
    const linked =
      mapping && binary ? binary.addressOf(address - mapping.start + mapping.offset) : -1;
    const symbol = binary?.functionAt(linked);
    const id = symbolId(this.profile, symbol, mapping?.path || UNKNOWN);
    return { id, offset: symbol ? linked - symbol.address : -1 };
  }

  private binaryOf(mapping: Mapping): ProfiledBinary | undefined {
    if (!this.binaries.has(mapping.path)) {
      const binary = mapping.path === this.main ? this.findMain(mapping) : this.find(mapping);
      this.binaries.set(mapping.path, binary);
    }
    return this.binaries.get(mapping.path);
  }

  private findMain(mapping: Mapping): ProfiledBinary {
    const { source } = this.profile;
    const named = this.options.binary;
    const binary = named === undefined ? this.find(mapping) : new ProfiledBinary(named);
    if (!binary)
      throw binaryNeeded(source, `${quote(mapping.path)} is missing or has changed since`);
    if (binary.functions.length === 0)
      throw binaryNeeded(source, `${quote(binary.path)} is stripped`);
    if (mapping.buildId !== "" && binary.buildId() !== mapping.buildId) {
      throw binaryNeeded(source, `${quote(binary.path)} has another build ID`);
    }
    return binary;
  }

  /** Looks where the file was, and beside the profile. Without a build ID, only its age tells. */
  private find({ path, buildId }: Mapping): ProfiledBinary | undefined {
    const { source } = this.profile;
    const newest = (modifiedAt(source) ?? Number.POSITIVE_INFINITY) + CLOCK_SLACK_MS;
    for (const candidate of [path, basename(path)].map((name) => resolve(dirname(source), name))) {
      const modified = modifiedAt(candidate);
      if (modified === undefined || (buildId === "" && modified > newest)) continue;
      const binary = tryBinary(() => new ProfiledBinary(candidate));
      if (binary && (buildId === "" || tryBinary(() => binary.buildId()) === buildId))
        return binary;
    }
    return undefined;
  }
}
