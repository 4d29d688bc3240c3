// Which inputs a rewritten file may stand in for. The linker must be certain to take that very file, and
// must treat the stand-in as it would have treated the file.

import { join } from "node:path";
import type { LinkFlags } from "../../../linker/command-line/flags";
import type { Input } from "../../../linker/command-line/inputs";
import { machineOf } from "../../../linker/command-line/machines";
import { memberSources, thinMembers } from "../../../object/elf/archive";
import { fileSource } from "../../../object/elf/source";
import { canRewrite } from "../../../object/rewrite/archive";
import { groupBy } from "../../../support/collections";
import { globToRegExp } from "../../../support/glob";
import type { FrontFile } from "../files";
import type { Session } from "../session";
import { fromAnywhere, standInFor } from "./stand-in";

export interface Obstacle {
  readonly reason: "script" | "input";
  /** For the user, where the reason alone does not say enough. */
  readonly cause?: string;
}

const SCRIPT: Obstacle = { reason: "script" };

/** The linkers differ in whether they double the slash after a folder. */
function keyOf({ path }: Input): string {
  return path.replace(/\/+/g, "/");
}

function doubtAboutArchive(path: string): string | undefined {
  if (!canRewrite(fileSource(path)))
    return "the archive is damaged, or of a kind that is not known";
  // A linker may pass over such a library in a search, but not when it is named outright.
  const machines = new Set([...memberSources(path)].flatMap((each) => machineOf(each) ?? []));
  return machines.size > 1 ? "its members are for more than one machine" : undefined;
}

/** Whether a script's pattern matches one of two paths of the same file, but not the other. */
function tellsApart(pattern: string, one: string, other: string): boolean {
  return pattern.split(":").some((part) => {
    const glob = globToRegExp(part);
    return glob?.test(one) !== glob?.test(other);
  });
}

export class Replaceable {
  private readonly flags: LinkFlags;
  /** A file may be named more than once. Another path to it counts as another file. */
  private readonly mentions: Map<string, Input[]>;
  private readonly obstacles = new Map<string, Obstacle | undefined>();
  private readonly answers = new Map<FrontFile, Obstacle | undefined>();
  /** Where stand-ins will be, but for the number. */
  private readonly folder: string;

  /** `patterns` are those by which scripts pick files. */
  constructor(
    session: Session,
    private readonly patterns: readonly string[],
  ) {
    this.flags = session.original.flags;
    this.mentions = groupBy(this.flags.inputs(), keyOf);
    this.folder = join(session.driver.folder, "0");
  }

  /** It is asked about each section, so it keeps its answers. */
  obstacleTo(file: FrontFile): Obstacle | undefined {
    if (!this.answers.has(file)) this.answers.set(file, this.obstacleToFile(file));
    return this.answers.get(file);
  }

  private obstacleToFile({ input, member, entry }: FrontFile): Obstacle | undefined {
    const key = keyOf(input);
    if (!this.obstacles.has(key)) this.obstacles.set(key, this.obstacleToInput(input));
    const obstacle = this.obstacles.get(key);
    if (obstacle || member === undefined || !entry) return obstacle;
    if (input.kind === "thin")
      return { reason: "input", cause: "it is in an archive that is inside a thin one" };
    // lld holds a pattern against ARCHIVE(MEMBER).
    const path = this.pathOf(input);
    const paths = [path, standInFor(this.folder, path)].map((each) => `${each}(${member})`);
    return this.isToldApart(paths[0], paths[1]) ? SCRIPT : undefined;
  }

  /** As the linker spells it. The input must have no obstacle. */
  pathOf(input: Input): string {
    return this.certainMentionsOf(input)[0].path;
  }

  /** The mentions of files that a stand-in may take the place of. Each is an argument of its own. */
  certainInputs(): Input[] {
    return this.flags.inputs().filter((input) => this.isCertain(input));
  }

  private isCertain(input: Input): boolean {
    const isLinkable = ["object", "archive", "thin"].includes(input.kind);
    return isLinkable && !input.isFromScript && !this.flags.doubtAbout(input);
  }

  private certainMentionsOf(input: Input): Input[] {
    return (this.mentions.get(keyOf(input)) ?? []).filter((each) => this.isCertain(each));
  }

  private obstacleToInput(input: Input): Obstacle | undefined {
    if (input.isFromScript) return SCRIPT;
    const cause = this.doubtAbout(input);
    if (cause) return { reason: "input", cause };
    const path = this.pathOf(input);
    // All the members of a thin archive get new paths.
    const members = input.kind === "thin" ? thinMembers(path).map((each) => each.path) : [];
    const isNamedByScript =
      [path, ...members].some((each) => this.isToldApart(each, standInFor(this.folder, each))) ||
      members.some((each) => this.isToldApart(each, fromAnywhere(each)));
    return isNamedByScript ? SCRIPT : undefined;
  }

  private doubtAbout(input: Input): string | undefined {
    const { flags } = this;
    const [certain] = this.certainMentionsOf(input);
    if (!certain) {
      const [mention = input] = this.mentions.get(keyOf(input)) ?? [];
      return flags.doubtAbout(mention) ?? "the linker may take another file";
    }
    if (flags.remaps(standInFor(this.folder, certain.path)))
      return "an option would remap its rewritten copy";
    return certain.kind === "object" ? undefined : doubtAboutArchive(certain.path);
  }

  private isToldApart(path: string, standIn: string): boolean {
    return this.patterns.some((pattern) => tellsApart(pattern, path, standIn));
  }
}
