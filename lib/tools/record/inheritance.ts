// What this process was started with and Node has since changed, so that the command can have it.

import { constants, readdirSync, readFileSync, readlinkSync } from "node:fs";

const ACCESS_MODE = 0o3;
const FIRST_EXTRA = 3;
const TERMINAL = /^\/dev\/(pts\/|tty)/;

/** What each of a process's descriptors leads to; nothing, if /proc does not say. */
function descriptorsOf(pid: number | "self"): Map<number, string> {
  const links = new Map<number, string>();
  for (const name of unlessHidden(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
    const link = unlessHidden(() => readlinkSync(`/proc/${pid}/fd/${name}`));
    if (link !== undefined) links.set(Number(name), link);
  }
  return links;
}

function unlessHidden<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function isReadOnly(fd: number): boolean {
  const flags = /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, "utf8"))?.[1];
  return (Number.parseInt(flags ?? "", 8) & ACCESS_MODE) === constants.O_RDONLY;
}

/**
 * The descriptors beyond the standard three that came from the parent, such as make's job server.
 * Node marks them close-on-exec, like its own, so they are told apart by what they lead to. This
 * must be called before any file is opened.
 */
export function inheritedDescriptors(): number[] {
  const own = [...descriptorsOf("self")];
  const parent = descriptorsOf(process.ppid);
  const isNodes = (fd: number, link: string): boolean => {
    if (link.startsWith("anon_inode:")) return true;
    // libuv keeps a spare descriptor, opens terminals again, and has both ends of its pipes.
    if (link === "/dev/null") return isReadOnly(fd);
    if (TERMINAL.test(link)) return parent.get(fd) !== link;
    if (!link.startsWith("pipe:") || [...parent.values()].includes(link)) return false;
    return own.some(([other, to]) => to === link && isReadOnly(other) !== isReadOnly(fd));
  };
  return own.filter(([fd, link]) => fd >= FIRST_EXTRA && !isNodes(fd, link)).map(([fd]) => fd);
}

/** Node raises its soft limit on descriptors, so this is the parent's; 0 when unknown. */
export function inheritedDescriptorLimit(): number {
  const limits = unlessHidden(() => readFileSync(`/proc/${process.ppid}/limits`, "utf8"));
  return Number(/^Max open files +(\d+)/m.exec(limits ?? "")?.[1] ?? 0);
}
