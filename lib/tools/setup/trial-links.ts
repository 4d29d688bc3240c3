// Finds out whether lld and splitting work here, by building a small program as a user would.

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeSymbols } from "../../object/elf/code-symbols";
import { openElf } from "../../object/elf/file";
import { ORIGINAL_SUFFIX } from "../../order/program/names";
import { BlocksBuilder } from "../../profile/blocks";
import { ProfileBuilder } from "../../profile/builder";
import { encodeProfile } from "../../profile/formats/recorded/writer";
import { packageRoot } from "../../support/package";
import { isInstalled, type Probe } from "./probe";

const COMPILERS = ["cc", "gcc", "clang"];

/** Its arguments are Node, our command, the compiler, the source, and those of `ldflags`. */
const BUILD = `node=$1 cli=$2 compiler=$3 source=$4; shift 4
flags=$("$node" "$cli" ldflags --profile profile "$@") &&
"$compiler" -ffunction-sections -c "$source" -o trial.o &&
"$compiler" trial.o -o trial $flags -Wl,-plugin-opt,strict=yes`;

/** Only a link that follows the profile takes `idle` from between the other two. */
const ORDERED_SOURCE = `int busy(void) { return 0; }
int idle(void) { return 1; }
int main(void) { return busy(); }
`;
const ORDERED_PROFILE = "main busy 100\n";

/** Without arguments it runs its first HOT_BYTES, and ends with 0. With one it ends with COLD_STATUS. */
const HOT_BYTES = 8;
const COLD_STATUS = 7;
const SPLIT_SOURCE = `.section .text.main,"ax",@progbits
.globl main
.type main,@function
main:
  .cfi_startproc
  cmp $1, %edi
  jne 1f
  xor %eax, %eax
  ret
1:mov $${COLD_STATUS}, %eax
  ret
  .cfi_endproc
.size main, .-main
.section .note.GNU-stack,"",@progbits
`;

interface Trial {
  readonly source: { readonly name: string; readonly text: string };
  readonly profile: string | Uint8Array;
  readonly ldflags: readonly string[];
  /** What to do if the build fails for a reason that does not say. */
  readonly fix: string;
  /** What is wrong with the program, if anything. */
  readonly faultOf: (program: string) => string | undefined;
  readonly success: string;
}

/** Our own messages end with their fix. Of a tool's, the first line names the cause. */
function explain(stderr: string, fix: string): string {
  const lines = stderr.split("\n").filter(Boolean);
  const ours = lines.find((line) => line.includes("tsreorder: "));
  const cause = ours?.replace(/^.*?tsreorder: /, "") ?? lines[0] ?? "the trial link failed";
  return ours?.includes("; ") ? cause : `${cause}; ${fix}`;
}

function attempt({ source, profile, ldflags, fix, faultOf, success }: Trial): Probe {
  const compiler = COMPILERS.find(isInstalled);
  if (!compiler) return { ok: false, text: "not tried without a C compiler; install gcc or clang" };
  const cwd = mkdtempSync(join(tmpdir(), "tsreorder-"));
  try {
    writeFileSync(join(cwd, source.name), source.text);
    writeFileSync(join(cwd, "profile"), profile);
    const cli = join(packageRoot, "dist", "cli", "main.js");
    const args = ["-c", BUILD, "sh", process.execPath, cli, compiler, source.name, ...ldflags];
    const { status, stderr } = spawnSync("/bin/sh", args, { cwd, encoding: "utf8" });
    if (status !== 0) return { ok: false, text: explain(stderr ?? "", fix) };
    const fault = faultOf(join(cwd, "trial"));
    return fault ? { ok: false, text: `${fault}; ${fix}` } : { ok: true, text: success };
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

/** By address. */
function functionsOf(program: string): string[] {
  return codeSymbols(openElf(program)).map(({ name }) => name);
}

function faultOfOrder(program: string): string | undefined {
  const names = functionsOf(program).filter((name) => ["busy", "idle", "main"].includes(name));
  const areNeighbours = Math.abs(names.indexOf("busy") - names.indexOf("main")) === 1;
  return areNeighbours ? undefined : "the trial program was linked, but not ordered";
}

export function probeLld(): Probe {
  return attempt({
    source: { name: "trial.c", text: ORDERED_SOURCE },
    profile: ORDERED_PROFILE,
    ldflags: ["--linker", "lld"],
    fix: "install lld 19 or newer, or choose another linker with `tsreorder ldflags --linker`",
    faultOf: faultOfOrder,
    success: "ordered a trial program",
  });
}

function splitProfile(): Uint8Array {
  const [profile, blocks] = [new ProfileBuilder("trial"), new BlocksBuilder()];
  const main = profile.functionId("main", "");
  blocks.addSpan(0, HOT_BYTES, 1);
  profile.addEntries(main, 1);
  profile.blocks.set(main, blocks.build());
  return encodeProfile(profile.build());
}

function faultOfSplit(program: string): string | undefined {
  if (!functionsOf(program).includes(`main${ORIGINAL_SUFFIX}`))
    return "the trial program was linked, but not split";
  const [hot, cold] = [spawnSync(program), spawnSync(program, ["cold"])];
  // The temporary folder may be mounted noexec, which does not hinder a link.
  const mayNotRun = (hot.error as NodeJS.ErrnoException | undefined)?.code === "EACCES";
  const isRight = hot.status === 0 && cold.status === COLD_STATUS;
  return mayNotRun || isRight ? undefined : "the trial program ran wrongly once it was split";
}

/** `linker` is a name that `ldflags --linker` takes. */
export function probeSplit(linker: string): Probe {
  if (process.arch !== "x64")
    return { ok: false, text: "only x86-64 code is split; link without --split to order it" };
  return attempt({
    source: { name: "trial.s", text: SPLIT_SOURCE },
    profile: splitProfile(),
    ldflags: ["--split", "--linker", linker],
    fix: "run `npm rebuild tsreorder`, or link without --split",
    faultOf: faultOfSplit,
    success: `split a trial program under ${linker}`,
  });
}
