// One link through the front: what is known of its inputs, and the runs of its linker.

import { LinkFlags } from "../../linker/command-line/flags";
import type { Plan } from "../../order/plan/plan";
import { printable, TsreorderError } from "../../support/errors";
import { writeFully } from "../../support/write-file";
import { advise, writeFiles } from "../evidence";
import { guessLtoCode } from "../guesses";
import { Link, type LinkContext } from "../link";
import { type Options, parseOptions } from "../options";
import { Renaming } from "../renaming";
import type { Driver, LinkerRun } from "./driver";
import { type FrontFile, plainFile } from "./files";
import { linkerOf } from "./linker";
import { LinkerOutput } from "./output";
import { visitInputs } from "./resolve";

export class Session {
  readonly options: Options;
  readonly flags: LinkFlags;
  readonly renaming: Renaming;
  /** The linker's arguments, with rewritten inputs in place of the user's. */
  args: readonly string[];
  link: Link<FrontFile>;
  hasLto = false;

  private readonly output: LinkerOutput;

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
    this.link = this.newLink();
  }

  /** Reads the profiles, and the inputs that `args` names. */
  async read(): Promise<void> {
    await this.link.load();
    this.addInputs();
    if (this.hasLto && (this.link.matcher || this.link.orderList)) guessLtoCode(this.link);
  }

  /** Reads the inputs again, as `args` now names them. */
  reread(): void {
    this.restart();
    if (this.hasLto && (this.link.matcher || this.link.orderList)) guessLtoCode(this.link);
  }

  /** Starts again, with the objects that LTO made. `isAll`: none of them is missing. */
  withLtoObjects(paths: readonly string[], isAll: boolean): Link {
    const before = this.link;
    this.restart();
    const position = Number.POSITIVE_INFINITY;
    for (const input of new LinkFlags(paths).inputs()) {
      if (input.kind === "object") this.link.add(plainFile({ ...input, position }), true);
    }
    if (!isAll && before.hasGuesses) guessLtoCode(this.link);
    return this.link;
  }

  /** The final plan, with its files written and its advice given. */
  plan(): Plan {
    const plan = this.link.plan();
    writeFiles(this.link, plan);
    advise(this.link, plan);
    return plan;
  }

  /** Runs the linker, and returns whether it succeeded. */
  run(args: readonly string[]): boolean {
    const { needsCapture } = this.output;
    const all = this.output.argumentsFor(args, needsCapture);
    return this.show(this.driver.runLinker(all, needsCapture));
  }

  /** Runs the linker, and holds back what it prints. */
  attempt(args: readonly string[]): LinkerRun {
    return this.driver.runLinker(this.output.argumentsFor(args, true), true);
  }

  show(outcome: LinkerRun): boolean {
    this.output.show(outcome);
    return outcome.succeeded;
  }

  private restart(): void {
    const before = this.link;
    this.link = this.newLink();
    this.link.takeProfilesOf(before);
    this.addInputs();
  }

  private addInputs(): void {
    const { link } = this;
    this.hasLto = visitInputs(link.flags, this.kind, link.program.names, (file, elf) =>
      link.add(file, false, elf),
    );
  }

  private newLink(): Link<FrontFile> {
    const { kind, flags, driver, renaming } = this;
    const context: LinkContext = {
      ...linkerOf(kind, driver),
      isFront: true,
      outputName: flags.last("output") ?? "a.out",
      outputKind: flags.has("shared", "Bshareable") ? "shared" : "executable",
      commandLine: this.args,
      responseFiles: driver.responseFiles,
      message(level, text): void {
        // As it would be if the linker printed it.
        if (level === "warning" && flags.fatalWarnings) {
          throw new TsreorderError(
            "LINKER",
            `${text.replace(/^tsreorder: /, "")} (--fatal-warnings)`,
          );
        }
        const line = `${level === "warning" ? `${kind}: warning: ` : ""}${text}\n`;
        writeFully(2, renaming.restore(Buffer.from(line), [printable]));
      },
    };
    return new Link(context, this.options);
  }
}
