import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { ProfileMerger } from "../order/merge/merge";
import { readProfile } from "../profile/read";
import { TsreorderError } from "../support/errors";
import { refuseToOverwrite } from "../support/overwrite";
import { binaryOption } from "./arguments";
import { checkWritable, saveProfile } from "./profile-output";
import { warn, withProgress } from "./terminal";

interface Options {
  readonly output: string;
  readonly weights?: readonly number[];
  readonly binary?: string;
}

const EXAMPLES = `
Each profile counts the same, however long its run was, unless --weights says otherwise.
The profiles may be of any formats. To add to a profile, give the same name to -o and as an input.

Examples:
  tsreorder merge -o app.profile profiles/*.profile
  tsreorder merge -o app.profile --weights 3,1 serving.profile startup.callgrind`;

export function addMerge(program: Command): void {
  program
    .command("merge")
    .description("Combine profiles of any format into one")
    .usage("-o FILE [--weights LIST] PROFILE...")
    .argument("<profile...>", "the profiles to combine")
    .requiredOption("-o, --output <file>", "the profile to write")
    .option("--weights <list>", "a number for each profile, with commas between", parseWeights)
    .addOption(binaryOption())
    .addHelpText("after", EXAMPLES)
    .action(run);
}

function parseWeights(list: string): number[] {
  const weights = list.split(",").map(Number);
  if (weights.every((weight) => weight > 0 && Number.isFinite(weight))) return weights;
  throw new InvalidArgumentError("Give numbers above 0, such as 3,1,0.5.");
}

async function run(paths: string[], { output, weights, binary }: Options): Promise<void> {
  if (weights && weights.length !== paths.length) {
    throw new TsreorderError(
      "USAGE",
      `--weights has ${weights.length} for ${paths.length} profiles; give one weight for each`,
    );
  }
  // An input that is named just as the output is, is being added to, and lives on in the result.
  const others = paths.filter((path) => resolve(path) !== resolve(output));
  refuseToOverwrite(`-o ${output}`, output, [...others, binary]);
  checkWritable(output);
  // Only ratios matter, and sums of huge weights would overflow.
  const heaviest = weights?.reduce((a, b) => Math.max(a, b)) ?? 1;
  const merged = await withProgress("Merging", async (update) => {
    const merger = new ProfileMerger();
    for (const [index, path] of paths.entries()) {
      update(`${index + 1} of ${paths.length}, ${path}`);
      merger.add(
        await readProfile(path, { binary, blocks: true }),
        (weights?.[index] ?? 1) / heaviest,
      );
    }
    return merger.finish(output);
  });
  refuseToOverwrite(`-o ${output}`, output, merged.symbolFiles ?? []);
  for (const warning of merged.warnings ?? []) warn(warning);
  saveProfile(output, merged);
}
