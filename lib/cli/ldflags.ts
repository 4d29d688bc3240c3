import { delimiter, join, resolve } from "node:path";
import { type Command, Option } from "commander";
import { NOTE_FROM_CLANG, SEPARATE_ALL } from "../link/front-options";
import { traitsOf } from "../linker/traits";
import { reasonOf, TsreorderError } from "../support/errors";
import { accessSync, constants, existsSync, statSync } from "../support/fs";
import { pluginPath, prebuildsPath } from "../support/package";
import { collect, profileOption } from "./arguments";
import { arePlain, asResponseFile, asShellWords } from "./shell-words";
import { warn } from "./terminal";

interface Options {
  readonly linker?: string;
  readonly profile?: string[];
  readonly only?: string[];
  readonly split?: boolean;
}

const EXAMPLES = `
Without --profile, the link uses the call graphs that a PGO build leaves in its objects.
Any other option may follow, as -Wl,-plugin-opt,NAME=VALUE.

Examples:
  c++ *.o -o app $(tsreorder ldflags --split --profile app.profile)
  c++ *.o -o app $(tsreorder ldflags --linker lld --profile app.profile) -Wl,-plugin-opt,min_coverage=90
  ./configure CFLAGS="-O2 -ffunction-sections" LDFLAGS="$(tsreorder ldflags --only app --profile app.profile)"`;

const BYPASSED =
  `${NOTE_FROM_CLANG}clang ran lld directly, so nothing can be ordered; ` +
  "use `tsreorder ldflags --linker lld`, and put its flags after your own --ld-path";

const GOLD_IS_WEAKER =
  "these flags link with gold, which leaves the ELF headers executable and cannot turn on CET or BTI; " +
  "add --linker bfd or --linker lld to keep your linker, or --linker gold to accept that";

/** `-Wl,` would split a path at its commas. */
function forLinker(...args: string[]): string[] {
  if (args.some((arg) => arg.includes(","))) return args.flatMap((arg) => ["-Xlinker", arg]);
  return [["-Wl", ...args].join(",")];
}

function checkProfile(path: string): void {
  if (/^\/(dev|proc)\/(.*\/)?(fd\/\d+|stdin)$/.test(path)) {
    const text = `${path} will be gone when the linker runs; save the profile to a file`;
    throw new TsreorderError("USAGE", text);
  }
  try {
    accessSync(path, constants.R_OK);
    if (statSync(path).isDirectory()) throw new Error("it is a folder");
  } catch (error) {
    const text = `cannot read ${path}: ${reasonOf(error)}; check the path, or make it with \`tsreorder record\``;
    throw new TsreorderError("IO", text);
  }
}

const NAMES_FOR_COMPILER: Record<string, string | undefined> = { ld: "bfd" };

function checkFront(): void {
  try {
    for (const name of ["tsreorder-ld", "collect-ld"])
      accessSync(join(prebuildsPath, name), constants.X_OK);
  } catch (error) {
    // The compiler would pass over it in silence.
    const text = `cannot run the linker in ${prebuildsPath}: ${reasonOf(error)}; run \`npm rebuild tsreorder\``;
    throw new TsreorderError("UNSUPPORTED", text);
  }
}

/** The default, where it is installed. */
const PREFERRED = "gold";

function defaultLinker(): string {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  return folders.some((folder) => existsSync(join(folder, `ld.${PREFERRED}`))) ? PREFERRED : "bfd";
}

/**
 * gcc runs the front whatever else its line says. clang prefers the linker in an earlier -B folder, or
 * that of --ld-path. gold and GNU ld then load the plugin by themselves, but lld cannot, so it gets a
 * --ld-path of ours, and the front looks up the user's. Should lld be run directly all the same, it
 * prints the note, as an option that it does not know.
 */
function flagsForClang(linker: string): string[] {
  const toFront = traitsOf(linker).loadsPlugins
    ? []
    : [`--ld-path=${join(prebuildsPath, "collect-ld")}`];
  return [...toFront, "-Xlinker", `--plugin-opt=${BYPASSED}`];
}

function ldflags({ linker: chosen, profile = [], only = [], split }: Options): void {
  const linker = chosen ?? defaultLinker();
  const replacesLinker = chosen === undefined && linker === PREFERRED;
  profile.forEach(checkProfile);
  checkFront();
  const odd = only.find((glob) => !/^[^/]+$/.test(glob));
  if (odd !== undefined) {
    throw new TsreorderError(
      "USAGE",
      `--only '${odd}' can match no file name; leave the folder out`,
    );
  }
  const options = [
    ...profile.map((path) => `profile=${resolve(path)}`),
    ...only.map((glob) => `only=${glob}`),
    ...(split ? ["split=yes"] : []),
    // The outputs that are left out are linked by gold too, which the user did not ask for.
    ...(replacesLinker && only.length > 0 ? [SEPARATE_ALL] : []),
  ];
  // Under LTO the code is made during the link, and needs its sections then.
  const forDriver = [`-B${prebuildsPath}/`, "-ffunction-sections"];
  const flags = [
    ...forDriver,
    ...forLinker("-plugin", pluginPath),
    ...options.flatMap((option) => forLinker(`--plugin-opt=${option}`)),
  ];
  const forClang = flagsForClang(linker);
  // For a library, libtool drops the flags that it does not know, but passes a response file on.
  const again = arePlain(flags) ? asResponseFile(forDriver, forClang) : undefined;
  // `go build` refuses a value of -extldflags that starts with @.
  const first = `-fuse-ld=${NAMES_FOR_COMPILER[linker] ?? linker}`;
  console.log([first, asShellWords(flags, forClang), ...(again ? [again] : [])].join(" "));
  if (replacesLinker && process.stderr.isTTY) warn(GOLD_IS_WEAKER);
}

export function addLdflags(program: Command): void {
  program
    .command("ldflags")
    .description("Print the flags with which a compiler links through tsreorder")
    .addOption(
      new Option(
        "--linker <name>",
        "gold by default, or GNU ld (bfd, ld) where there is no gold",
      ).choices(["gold", "bfd", "ld", "lld"]),
    )
    .addOption(profileOption())
    .option("--split", "also split functions, by the blocks that `record --blocks` saw")
    .option("--only <glob>", "act only on outputs whose file name matches; repeatable", collect)
    .addHelpText("after", EXAMPLES)
    .action(ldflags);
}
