import { type Command, Option } from "commander";
import { readScript } from "../linker/script/read";
import { ALGORITHM_NAMES, type AlgorithmName } from "../order/layout/algorithms";
import { orderingFileFor } from "../order/library/order";
import { objectsIn } from "../order/match/objects";
import { ORDER_FORMATS, type OrderFormat } from "../order/output/ordering-file";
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

async function order(path: string, options: Options): Promise<void> {
  const { output, algorithm, format, script = [] } = options;
  const protect = (inputs: Iterable<string | undefined>): void =>
    refuseToOverwrite(`-o ${output}`, output, inputs);
  protect([path, options.binary, ...options.profile, ...script]);
  protect(options.profile.flatMap(objectsIn).map(({ name }) => name));
  protect(script.flatMap((each) => readScript(each).included));
  const file = await withProgress("Laying out", async () => {
    const profile = await loadProfile(options);
    protect(profile.symbolFiles ?? []);
    const settings = { algorithm, scripts: script, profiledBinary: options.binary };
    return orderingFileFor(path, profile, format, settings);
  });
  protect([file.symbolFile]);
  if (file.shortfall) warn(file.shortfall);
  if (file.missesOddPrefixes && process.stderr.isTTY) warn(ODD_PREFIXES);
  if (output === undefined) process.stdout.write(file.text);
  else writeFileAtomically(output, file.text);
}

export function addOrder(program: Command): void {
  program
    .command("order")
    .description("Write an ordering file, for links without the plugin")
    .argument("<binary>", "a program or shared library; a stripped one needs its debug file")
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
