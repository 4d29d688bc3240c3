// Passes on what the linker prints and lists, with the names that the user knows.

import type { LinkFlags } from "../../linker/command-line/flags";
import { traitsOf } from "../../linker/traits";
import { existsSync, openSync, readFileSync, readlinkSync } from "../../support/fs";
import { writeFully } from "../../support/write-file";
import {
  descriptorAt,
  isStream,
  type Listing,
  listingsOf,
  mendListings,
  printedSpellings,
  printsInputs,
  standardStreamAt,
  writeListing,
} from "../listings";
import type { Renaming } from "../renaming";
import type { LinkerRun } from "./driver";

/** A path to the folder without the `%` that TMPDIR may have, and that GNU ld would replace. */
function plainPathTo(folder: string): string {
  return `/proc/${readlinkSync("/proc/self")}/fd/${openSync(folder, "r")}`;
}

/** The linker has the descriptors of the front, our parent. We have others besides. */
function deliver(path: string, contents: Buffer): void {
  const descriptor = descriptorAt(path);
  const isInherited = descriptor !== undefined && Number(descriptor) > 2;
  const destination = isInherited ? `/proc/${process.ppid}/fd/${descriptor}` : path;
  const standard = standardStreamAt(destination);
  if (standard === undefined) writeListing(destination, contents);
  else writeFully(standard, contents);
}

/** lld colours its messages only if it sees the terminal, which it does not while we capture them. */
function colorsFor(linker: string): string[] {
  if (!traitsOf(linker).colorsMessages || (process.env.TERM ?? "dumb") === "dumb") return [];
  const { isatty } = require("node:tty") as typeof import("node:tty");
  return isatty(2) ? ["--color-diagnostics"] : [];
}

export class LinkerOutput {
  private readonly files: Listing[] = [];
  /** The listings that go to a pipe or a device, each with the file that takes it first. */
  private readonly diverted = new Map<Listing, string>();

  constructor(
    private readonly linker: string,
    private readonly flags: LinkFlags,
    private readonly renaming: Renaming,
    folder: string,
  ) {
    for (const listing of listingsOf(linker, flags)) {
      if (isStream(listing.path))
        this.diverted.set(listing, `${plainPathTo(folder)}/${listing.option}.listing`);
      else this.files.push(listing);
    }
  }

  /** Otherwise the linker prints by itself, and as it goes. */
  get needsCapture(): boolean {
    return this.renaming.hasStandIns || printsInputs(this.linker, this.flags);
  }

  /** Of two options of one name, a linker obeys the last. */
  argumentsFor(args: readonly string[], isCaptured: boolean): string[] {
    const diversions = [...this.diverted].map(([{ option }, file]) => `--${option}=${file}`);
    return [...(isCaptured ? colorsFor(this.linker) : []), ...args, ...diversions];
  }

  show({ stdout, stderr }: LinkerRun): void {
    const { renaming } = this;
    const printed = printedSpellings(this.linker, this.flags);
    writeFully(1, renaming.restore(stdout, printed));
    writeFully(2, renaming.restore(stderr, printed));
    mendListings(this.files, renaming);
    for (const [{ path, spellings }, file] of this.diverted) {
      if (existsSync(file)) deliver(path, renaming.restore(readFileSync(file), spellings));
    }
  }
}
