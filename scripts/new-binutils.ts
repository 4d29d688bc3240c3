// Unpacks Debian 13's binutils into .cache/binutils, for the tests to link with: the linkers in bin/,
// and plugin-api.h in usr/include. They need Debian 13's C library, which comes along.

import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../lib/support/package";
import { PrivateApt } from "../lib/tools/setup/apt";

const SUITE = "trixie";
const PACKAGES = `binutils-x86-64-linux-gnu binutils-gold-x86-64-linux-gnu binutils-dev libbinutils
  libctf0 libsframe1 libjansson4 libzstd1 zlib1g libc6 libstdc++6 libgcc-s1`.split(/\s+/);

const folder = join(packageRoot, ".cache", "binutils");
const libraries = join(folder, "usr", "lib", "x86_64-linux-gnu");

/** The one that this machine uses for its own release. */
function mirror(): string {
  const uris = execFileSync("apt-get", ["update", "--print-uris"], { encoding: "utf8" });
  const found = /^'(\S+\/debian)\/dists\//m.exec(uris)?.[1];
  if (!found) throw new Error("apt has no Debian mirror to fetch binutils from; add one");
  return found;
}

async function unpack(): Promise<void> {
  rmSync(folder, { recursive: true, force: true });
  const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";
  const apt = new PrivateApt(
    join(folder, "apt"),
    `deb [signed-by=${keyring}] ${mirror()} ${SUITE} main`,
  );
  console.error(await apt.update());
  await apt.unpack(PACKAGES, folder);
  rmSync(join(folder, "apt"), { recursive: true });
  mkdirSync(join(folder, "bin"));
  for (const name of ["ld.bfd", "ld.gold"]) {
    const path = join(folder, "bin", name);
    copyFileSync(join(folder, "usr", "bin", `x86_64-linux-gnu-${name}`), path);
    execFileSync("patchelf", ["--set-interpreter", join(libraries, "ld-linux-x86-64.so.2"), path]);
    execFileSync("patchelf", ["--force-rpath", "--set-rpath", libraries, path]);
  }
  symlinkSync("ld.bfd", join(folder, "bin", "ld"));
}

// The link is made last, and dangles or fails to run if the checkout has moved.
function isReady(): boolean {
  try {
    return existsSync(folder) && !!execFileSync(join(folder, "bin", "ld"), ["--version"]);
  } catch {
    return false;
  }
}

if (!isReady()) void unpack();
