// One link through the front: what is known of its inputs, and the runs of its linker.

import { LinkFlags } from "../../linker/command-line/flags";
import type { Plan } from "../../order/plan/plan";
import { printable, TsreorderError } from "../../support/errors";
import { writeFully } from "../../support/write-file";
import { advise, settle } from "../evidence";
import { guessLtoCode } from "../guesses";
import { Link, type LinkContext, type LinkInput } from "../link";
import { type Options, parseOptions } from "../options";
import { Renaming } from "../renaming";
import type { Driver, LinkerRun } from "./driver";
import { type FrontFile, plainFile } from "./files";
import { linkerOf } from "./linker";
import { LinkerOutput } from "./output";
import { visitInputs } from "./resolve";

/** What the linker is to read in place of one of the user's files. */
export interface Substitute {
  readonly file: FrontFile;
  /** False if it has only moved, as has a member of an archive in which another was split. */
  readonly isRewritten: boolean;
}

export class Session {
  readonly options: Options;
  readonly flags: LinkFlags;
  readonly renaming: Renaming;
  /** The link of the user's own files, from which each later one takes what it can. */
  readonly original: Link<FrontFile>;
  /** The link as the linker is to see it. */
  link: Link;
  /** The linker's arguments, with stand-ins in place of the user's files. */
  args: readonly string[];
  hasLto = false;

  private readonly output: LinkerOutput;
  private substitutes: ReadonlyMap<LinkInput, Substitute> = new Map();

  /** `kind` is gold, ld, lld or mold. */
  constructor(
    readonly kind: string,
    readonly driver: Driver,
  ) {
    this.options = parseOptions(driver.options);
    this.args = driver.args;
    this.flags = new LinkFlags(driver.args);
    this.renaming = new Renaming(kind, driver.args, driver.folder);
    this.output = new LinkerOutput(kind, this.flags, this.renaming, driver.folder);
    this.original = new Link(this.context(), this.options);
    this.link = this.original;
  }

  /** Finds and reads the user's files, once the profiles are loaded. */
  readInputs(): void {
    const link = this.original;
    this.hasLto = link.timed("search", () =>
      visitInputs(link.flags, this.kind, link.program.names, (file, elf) =>
        link.add(file, false, elf),
      ),
    );
    this.guessIfLto(link);
  }

  /** From now on, the linker is to read these files and arguments. */
  substitute(args: readonly string[], substitutes: ReadonlyMap<LinkInput, Substitute>): void {
    this.args = args;
    this.substitutes = substitutes;
  }

  /** For a linker that shows its files to nobody: makes `link` of those that it is expected to take. */
  expectInputs(): void {
    if (this.substitutes.size > 0) this.guessIfLto(this.linkAsExpected());
  }

  /** For a linker that shows its files: starts `link` again, empty. */
  linkAsShown<File extends LinkInput>(context: LinkContext): Link<File> {
    const link = this.original.successor<File>(context, (file) => {
      const substitute = this.substitutes.get(file);
      return substitute?.isRewritten ? undefined : (substitute?.file ?? file);
    });
    this.link = link;
    return link;
  }

  /** Starts `link` again, with the objects that LTO made. `isAll`: none of them is missing. */
  addLtoObjects(paths: readonly string[], isAll: boolean): void {
    const link = this.link.successor(this.context(), (file) => file);
    for (const file of this.link.files) link.add(file);
    this.link = link;
    const position = Number.POSITIVE_INFINITY;
    for (const input of new LinkFlags(paths).inputs()) {
      if (input.kind === "object") link.add(plainFile({ ...input, position }), true);
    }
    if (!isAll) this.guessIfLto(link);
  }

  /** The final plan, with its advice given. */
  plan(): Plan {
    const plan = this.link.plan();
    settle(this.link, plan);
    advise(this.link, plan);
    return plan;
  }

  /** Runs the linker, and returns whether it succeeded. */
  run(args: readonly string[]): boolean {
    return this.show(this.attempt(args, this.output.needsCapture));
  }

  /** As `run`, while `serve` answers the plugin on each socket that it may use. */
  async runWithPlugin(
    args: readonly string[],
    serve: (socket: number) => Promise<void>,
  ): Promise<boolean> {
    const { needsCapture } = this.output;
    const all = this.output.argumentsFor(args, needsCapture);
    const run = (): Promise<LinkerRun> => this.driver.runWithPlugin(all, needsCapture, serve);
    return this.show(await this.link.timings.whileAwaiting("linking", run));
  }

  /** Runs the linker, and holds back what it prints. */
  attempt(args: readonly string[], captures = true): LinkerRun {
    const all = this.output.argumentsFor(args, captures);
    return this.link.timed("linking", () => this.driver.runLinker(all, captures));
  }

  show(outcome: LinkerRun): boolean {
    this.output.show(outcome);
    return outcome.succeeded;
  }

  /** Prints one of our messages as the linker would. */
  message(level: "info" | "warning", text: string): void {
    if (level === "warning" && this.flags.fatalWarnings) {
      throw new TsreorderError("LINKER", `${text.replace(/^tsreorder: /, "")} (--fatal-warnings)`);
    }
    const line = `${level === "warning" ? `${this.kind}: warning: ` : ""}${text}\n`;
    writeFully(2, this.renaming.restore(Buffer.from(line), [printable]));
  }

  private linkAsExpected(): Link {
    const link = this.linkAsShown(this.context());
    for (const file of this.original.files) link.add(this.substitutes.get(file)?.file ?? file);
    return link;
  }

  private guessIfLto(link: Link): void {
    if (this.hasLto && (link.matcher || link.orderList)) guessLtoCode(link);
  }

  private context(): LinkContext {
    const { kind, flags, driver } = this;
    return {
      ...linkerOf(kind, driver),
      isFront: true,
      outputName: flags.last("output") ?? "a.out",
      outputKind: flags.has("shared", "Bshareable") ? "shared" : "executable",
      commandLine: this.args,
      responseFiles: driver.responseFiles,
      message: (level, text) => this.message(level, text),
    };
  }
}
