// A private libnode: libnode.so, the libraries that the machine lacks in lib/, and the scripts that
// Debian keeps outside it in share/. native/shim/host_embed.c looks in the same two places.

import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
} from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { reasonOf, TsreorderError } from "../../support/errors";
import { packageRoot } from "../../support/package";
import { PrivateApt } from "./apt";

/** Node 18's. */
const OLDEST_ABI = 108;

const inPackage = join(packageRoot, ".libnode");
const inHome = join(homedir(), ".cache", "tsreorder", "libnode");

export function findPrivateLibnode(): string | undefined {
  return [inPackage, inHome].map((folder) => join(folder, "libnode.so")).find(existsSync);
}

function destination(): string {
  try {
    accessSync(packageRoot, constants.W_OK);
    return inPackage;
  } catch {
    return inHome;
  }
}

async function newestLibnode(apt: PrivateApt, complaint: string): Promise<string> {
  const abis = (await apt.namesStartingWith("libnode"))
    .map((name) => Number(/^libnode(\d+)$/.exec(name)?.[1]))
    .filter((abi) => abi >= OLDEST_ABI);
  if (abis.length > 0) return `libnode${Math.max(...abis)}`;
  throw new TsreorderError(
    "UNSUPPORTED",
    "the distribution's packages have no libnode of Node 18 or later; without one the plugin " +
      `starts node as a child, which needs no setup\n${complaint}`.trim(),
  );
}

/** The package, the scripts that it loads, and whichever of its libraries the machine lacks. */
async function packagesFor(apt: PrivateApt, libnode: string): Promise<string[]> {
  const wanted = new Set([libnode]);
  for (const name of wanted) {
    if (name.startsWith("node-")) continue;
    for (const each of await apt.dependenciesOf(name)) {
      if (each.startsWith("node-") || !(await apt.isInstalled(each))) wanted.add(each);
    }
  }
  return [...wanted];
}

function arrange(unpacked: string, folder: string): void {
  mkdirSync(join(folder, "lib"), { recursive: true });
  mkdirSync(join(folder, "share"));
  for (const entry of readdirSync(unpacked, { recursive: true, withFileTypes: true })) {
    const isLibrary =
      /\/lib\/[^/]+-linux-[^/]+$/.test(entry.parentPath) && /\.so\b/.test(entry.name);
    if (!isLibrary || !entry.isFile()) continue;
    const to = entry.name.startsWith("libnode.so") ? "libnode.so" : join("lib", entry.name);
    renameSync(join(entry.parentPath, entry.name), join(folder, to));
  }
  const scripts = join(unpacked, "usr", "share", "nodejs");
  if (existsSync(scripts)) renameSync(scripts, join(folder, "share", "nodejs"));
}

/** Returns the library's path. Nothing is in place until all of it is. */
export async function installLibnode(update: (detail: string) => void): Promise<string> {
  const folder = destination();
  let work: string | undefined;
  try {
    mkdirSync(dirname(folder), { recursive: true });
    work = mkdtempSync(`${folder}-`);
    const apt = new PrivateApt(work);
    update("package lists");
    const packages = await packagesFor(apt, await newestLibnode(apt, await apt.update()));
    update(packages.join(", "));
    await apt.unpack(packages, join(work, "unpacked"));
    arrange(join(work, "unpacked"), join(work, "ready"));
    rmSync(folder, { recursive: true, force: true });
    renameSync(join(work, "ready"), folder);
    return join(folder, "libnode.so");
  } catch (error) {
    if (error instanceof TsreorderError) throw error;
    throw new TsreorderError("IO", `cannot write ${folder}: ${reasonOf(error)}; make room there`);
  } finally {
    if (work) rmSync(work, { recursive: true, force: true });
  }
}
