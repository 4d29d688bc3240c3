import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { TsreorderError } from "../support/errors";
import { pluginPath } from "../support/package";
import { profileOption } from "./arguments";
import { asShellWords } from "./shell-words";

const EXAMPLES = `
Without --profile, the plugin uses the call graphs that a PGO build leaves in its objects.
Any other option of the plugin may follow, as -Wl,-plugin-opt,NAME=VALUE.

Examples:
  c++ *.o -o app $(tsreorder ldflags --profile app.profile)
  c++ *.o -o app $(tsreorder ldflags --linker bfd --profile app.profile) -Wl,-plugin-opt,min_coverage=90`;

/** `-Wl,` would split a path at its commas. */
function forLinker(...args: string[]): string[] {
  if (args.some((arg) => arg.includes(","))) return args.flatMap((arg) => ["-Xlinker", arg]);
  return [["-Wl", ...args].join(",")];
}

function ldflags({ linker, profile = [] }: { linker: string; profile?: string[] }): void {
  const pipe = profile.find((path) => /^\/(dev|proc)\/(.*\/)?(fd\/\d+|stdin)$/.test(path));
  if (pipe) {
    throw new TsreorderError(
      "USAGE",
      `${pipe} will be gone when the linker runs; save the profile to a file`,
    );
  }
  const flags = [
    `-fuse-ld=${linker === "ld" ? "bfd" : linker}`,
    // Under LTO the code is made during the link.
    "-ffunction-sections",
    ...forLinker("-plugin", pluginPath),
    ...profile.flatMap((path) => forLinker(`--plugin-opt=profile=${resolve(path)}`)),
  ];
  console.log(asShellWords(flags));
}

export function addLdflags(program: Command): void {
  program
    .command("ldflags")
    .description("Print the flags with which a compiler links through the plugin")
    .addOption(
      new Option("--linker <name>", "bfd and ld both mean GNU ld")
        .choices(["gold", "bfd", "ld"])
        .default("gold"),
    )
    .addOption(profileOption())
    .addHelpText("after", EXAMPLES)
    .action(ldflags);
}
