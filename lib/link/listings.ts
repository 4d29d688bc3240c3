// The files in which a linker names its inputs: where each one goes, and how it spells a path.

import { basename, normalize } from "node:path";
import type { LinkFlags } from "../linker/command-line/flags";
import { traitsOf } from "../linker/traits";
import { filePattern } from "../order/output/ld-script";
import { printable, reasonOf, TsreorderError } from "../support/errors";
import { readFileSync, statSync, writeFileSync } from "../support/fs";
import { showRawBytes } from "../support/raw-bytes";
import { isSameFile } from "../support/write-file";
import type { Renaming, Spelling } from "./renaming";

export interface Listing {
  /** The option that asks for it. */
  readonly option: string;
  readonly path: string;
  readonly spellings: readonly Spelling[];
}

const asItIs: Spelling = (path) => path;

/** lld tidies a path, with a backslash taken for a slash, and escapes it for make. The others do neither. */
const asLldDependency: Spelling = (path) =>
  normalize(path.replaceAll("\\", "/"))
    .replace(/[ #]/g, "\\$&")
    .replaceAll("$", () => "$$");

const asJson: Spelling = (path) => JSON.stringify(showRawBytes(path, () => "\ufffd")).slice(1, -1);

/** The options whose value is the path of a listing. */
const WRITING = [
  "Map",
  "dependency-file",
  "print-archive-stats",
  "print-gc-sections",
  "print-symbol-counts",
  "stats",
  "time-trace",
  "why-extract",
];

/** The options that may make a linker print the name of every input, and so of those that we add. */
const PRINTING = [
  ...["t", "trace", "M", "print-map", "cref", "verbose", "debug", "y", "trace-symbol"],
  ...["print-gc-sections", "print-icf-sections", "why-live"],
];

function spellingsOf(linker: string, option: string): Spelling[] {
  const { escapesDependencies, mapsScriptPatterns } = traitsOf(linker);
  if (option === "time-trace") return [asJson];
  if (option === "dependency-file") return [escapesDependencies ? asLldDependency : asItIs];
  return mapsScriptPatterns ? [asItIs, filePattern] : [asItIs];
}

/** GNU ld puts the output's path in place of a `%`, and takes a folder to mean a file in it. */
function mapOfGnuLd(value: string, output: string): string {
  if (value.includes("%")) {
    const [before, after] = [
      value.slice(0, value.indexOf("%")),
      value.slice(value.indexOf("%") + 1),
    ];
    return before + output + (after || ".map");
  }
  return statusOf(value)?.isDirectory() ? `${value}/${basename(output)}.map` : value;
}

function pathOf(linker: string, option: string, value: string, output: string): string {
  if (option === "time-trace" && value === "") return `${output}.time-trace`;
  return option === "Map" && traitsOf(linker).expandsMapPath ? mapOfGnuLd(value, output) : value;
}

function isPrinted(linker: string, { option, path }: Listing): boolean {
  return (
    path === "-" && (option !== "dependency-file" || traitsOf(linker).printsDependenciesForDash)
  );
}

function allListings(linker: string, flags: LinkFlags): Listing[] {
  const output = flags.last("output") ?? "a.out";
  return WRITING.flatMap((option) => {
    const value = flags.last(option);
    const path = value === undefined ? "" : pathOf(linker, option, value, output);
    return path === "" ? [] : { option, path, spellings: spellingsOf(linker, option) };
  });
}

/** Those that the linker opens by a path. */
export function listingsOf(linker: string, flags: LinkFlags): Listing[] {
  return allListings(linker, flags).filter((listing) => !isPrinted(linker, listing));
}

export function printsInputs(linker: string, flags: LinkFlags): boolean {
  const listings = allListings(linker, flags);
  return flags.has(...PRINTING) || listings.some((listing) => isPrinted(linker, listing));
}

/** For what goes to standard output or standard error: messages, ours among them, and listings. */
export function printedSpellings(linker: string, flags: LinkFlags): Spelling[] {
  const printed = allListings(linker, flags).filter((listing) => isPrinted(linker, listing));
  const ofListings = printed.flatMap(({ spellings }) => spellings);
  return [...new Set([...ofListings, ...spellingsOf(linker, "Map"), printable])];
}

/** A path that cannot be looked at is for the linker to complain of. */
function statusOf(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** 1 or 2, if the path leads to where standard output or standard error goes. */
export function standardStreamAt(path: string): number | undefined {
  return [1, 2].find((fd) => isSameFile(path, `/proc/self/fd/${fd}`));
}

/** The number of the descriptor that a path such as /dev/fd/63 stands for. */
export function descriptorAt(path: string): string | undefined {
  return /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path)?.[1];
}

/** Whether what the linker writes there cannot be read back and changed. */
export function isStream(path: string): boolean {
  if (standardStreamAt(path) !== undefined || descriptorAt(path) !== undefined) return true;
  const status = statusOf(path);
  return !!status && (status.isFIFO() || status.isCharacterDevice());
}

/** In place, as the linker would write it. */
export function writeListing(path: string, contents: Buffer): void {
  try {
    writeFileSync(path, contents);
  } catch (error) {
    throw new TsreorderError(
      "IO",
      `cannot write ${path}: ${reasonOf(error)}; choose a writable place with room for it`,
    );
  }
}

/** Mends those that are ordinary files, once the linker has written them. */
export function mendListings(listings: readonly Listing[], renaming: Renaming): void {
  for (const { path, spellings } of listings) {
    if (isStream(path) || !statusOf(path)?.isFile()) continue;
    const written = readFileSync(path);
    const mended = renaming.restore(written, spellings);
    if (!mended.equals(written)) writeListing(path, mended);
  }
}
