// Finds the assembler that GCC would have run without us, by asking that GCC. This keeps a cross
// compiler's own assembler, and any other -B folder on the command line.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { packageRoot } from "../../support/package";

/** The folder that holds our `as`, and nothing else that GCC would look for. */
export const wrapperFolder: string = join(packageRoot, "libexec");

/** True of any installation's, since two that each ran the other would never finish. */
function isWrapperFolder(folder: string): boolean {
  return existsSync(`${folder}/as`) && existsSync(`${folder}/../dist/tools/gcc/wrapper.js`);
}

/** GCC lists its options for the programs that it runs, each quoted as for a shell. */
function searchPrefixes(options: string): string[] {
  const words = [...options.matchAll(/(?:'[^']*'|\\')+/g)].map(([word]) =>
    word.replace(/'([^']*)'|\\(')/g, "$1$2"),
  );
  return words.flatMap((word, i) => {
    if (words[i - 1] === "-B") return [word];
    return word.startsWith("-B") && word !== "-B" ? [word.slice(2)] : [];
  });
}

/** A path, or a name to look for on PATH. */
export function realAssembler(env: NodeJS.ProcessEnv): string {
  if (!env.COLLECT_GCC) return "as";
  const prefixes = searchPrefixes(env.COLLECT_GCC_OPTIONS ?? "").filter((p) => !isWrapperFolder(p));
  const folders = env.COMPILER_PATH?.split(delimiter).filter((folder) => !isWrapperFolder(folder));
  const { status, stdout } = spawnSync(
    env.COLLECT_GCC,
    [...prefixes.map((prefix) => `-B${prefix}`), "-print-prog-name=as"],
    { env: { ...env, COMPILER_PATH: folders?.join(delimiter) }, encoding: "utf8" },
  );
  return (status === 0 && stdout.trimEnd()) || "as";
}
