import { type Command, Option } from "commander";
import { ALGORITHM_NAMES, type AlgorithmName } from "../layout/algorithms";
import { describeShortfall, GOOD_COVERAGE } from "../match/coverage";
import { Matcher } from "../match/match";
import { formatOrderingFile, ORDER_FORMATS, type OrderFormat } from "../output/ordering-file";
import { DEFAULT_LAYOUT } from "../plan/options";
import { planLayout, profiledSections } from "../plan/plan";
import { readLinkedProgram } from "../program/linked";
import { printable, TsreorderError } from "../support/errors";
import { writeFileAtomically } from "../support/write-file";
import { binaryOption, loadProfile, profileOption, refuseToOverwrite } from "./arguments";
import { withProgress } from "./terminal";

interface Options {
  readonly profile: string[];
  readonly binary?: string;
  readonly format: OrderFormat;
  readonly algorithm: AlgorithmName;
  readonly output?: string;
}

const EXAMPLES = `
BINARY is an ordinary link of the same objects, which were compiled with -ffunction-sections.
Without that flag the file does nothing: tsreorder check shows whether it worked.

Examples:
  tsreorder order app --profile app.profile --format lld -o app.order
  c++ *.o -o app.new -fuse-ld=lld -Wl,--symbol-ordering-file=app.order

  tsreorder order app --profile app.profile --format gold -o app.order
  c++ *.o -o app.new -fuse-ld=gold -Wl,--section-ordering-file=app.order

  tsreorder order app --profile app.profile --format ld -o order.ld
  c++ *.o -o app.new -fuse-ld=bfd -T order.ld`;

async function order(path: string, options: Options): Promise<void> {
  const { output, algorithm, format } = options;
  refuseToOverwrite("-o", output, [path, options.binary, ...options.profile]);
  const { text, coverage } = await withProgress("Laying out", async () => {
    const profile = await loadProfile(options);
    const { program } = readLinkedProgram(path, profile);
    const matcher = new Matcher(profile, program);
    const plan = planLayout(
      { program, matcher, outputName: path },
      { ...DEFAULT_LAYOUT, algorithm },
    );
    return {
      text: formatOrderingFile(format, program, profiledSections(plan)),
      coverage: plan.coverage,
    };
  });
  if (coverage && coverage.percent < GOOD_COVERAGE) {
    const problem = `${describeShortfall(coverage, path)}; record it again, or see \`tsreorder check\``;
    if (coverage.matched === 0) throw new TsreorderError("COVERAGE", problem);
    process.stderr.write(`tsreorder: warning: ${printable(problem)}\n`);
  }
  if (output === undefined) process.stdout.write(text);
  else writeFileAtomically(output, text);
}

export function addOrder(program: Command): void {
  program
    .command("order")
    .description("Write an ordering file, for links without the plugin")
    .argument("<binary>", "a program or shared library, not stripped")
    .addOption(profileOption().makeOptionMandatory())
    .addOption(
      new Option("--format <linker>", "the linker that will read it")
        .choices(ORDER_FORMATS)
        .makeOptionMandatory(),
    )
    .option("-o, --output <file>", "the file to write, in place of standard output")
    .addOption(
      new Option("--algorithm <name>", "how to lay out").choices(ALGORITHM_NAMES).default("auto"),
    )
    .addOption(binaryOption())
    .addHelpText("after", EXAMPLES)
    .action(order);
}
