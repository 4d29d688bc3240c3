import { type Command, Option } from "commander";
import { ALGORITHM_NAMES, type AlgorithmName } from "../layout/algorithms";
import { GOOD_COVERAGE } from "../match/coverage";
import { isFlat } from "../match/guessed-calls";
import { Matcher } from "../match/match";
import { objectsIn } from "../match/objects";
import { describeShortfall } from "../match/shortfall";
import { formatOrderingFile, ORDER_FORMATS, type OrderFormat } from "../output/ordering-file";
import { DEFAULT_LAYOUT } from "../plan/options";
import { planLayout } from "../plan/plan";
import { readLinkedProgram } from "../program/linked";
import { PLAIN_SITE, type Site } from "../program/placement/site";
import { readScript } from "../script/read";
import { TsreorderError } from "../support/errors";
import { refuseToOverwrite } from "../support/overwrite";
import { writeFileAtomically } from "../support/write-file";
import { binaryOption, collect, loadProfile, profileOption } from "./arguments";
import { warn, withProgress } from "./terminal";

interface Options {
  readonly profile: string[];
  readonly binary?: string;
  readonly format: OrderFormat;
  readonly algorithm: AlgorithmName;
  readonly output?: string;
  readonly script?: string[];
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

const ODD_PREFIXES =
  "to keep the link quick, this file only names the sections that compilers make; " +
  "one named .text.PREFIX.NAME by hand stays in place";

function siteOf({ format, script = [] }: Options): Site {
  return {
    ...PLAIN_SITE,
    method: format === "ld" ? "gather" : "sort",
    hotGoesLast: format !== "lld",
    canMoveColdCode: false,
    groupsByPrefix: false,
    ordersLargeCode: format !== "gold",
    scripts: script.map((path) => readScript(path)),
  };
}

async function order(path: string, options: Options): Promise<void> {
  const { output, algorithm, format } = options;
  const site = siteOf(options);
  const protect = (inputs: Iterable<string | undefined>): void =>
    refuseToOverwrite(`-o ${output}`, output, inputs);
  protect([path, options.binary, ...options.profile, ...(options.script ?? [])]);
  protect(options.profile.flatMap(objectsIn).map(({ name }) => name));
  protect(site.scripts.flatMap(({ included }) => included));
  const { file, coverage, hasLostLocals } = await withProgress("Laying out", async () => {
    const profile = await loadProfile(options);
    protect(profile.symbolFiles ?? []);
    const { program, hasLostLocals } = readLinkedProgram(path, isFlat(profile));
    const matcher = new Matcher(profile, program);
    const plan = planLayout(
      { program, matcher, outputName: path, site },
      { ...DEFAULT_LAYOUT, algorithm },
    );
    const file = formatOrderingFile(format, program, plan);
    return { file, coverage: plan.coverage, hasLostLocals };
  });
  if (coverage && coverage.percent < GOOD_COVERAGE) {
    const problem = describeShortfall(coverage, { target: path, outputName: path, hasLostLocals });
    if (coverage.matched === 0) throw new TsreorderError("COVERAGE", problem);
    warn(problem);
  }
  if (file.missesOddPrefixes && process.stderr.isTTY) warn(ODD_PREFIXES);
  if (output === undefined) process.stdout.write(file.text);
  else writeFileAtomically(output, file.text);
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
    .option("-T, --script <file>", "a linker script that the link uses; repeatable", collect)
    .addOption(binaryOption())
    .addHelpText("after", EXAMPLES)
    .action(order);
}
