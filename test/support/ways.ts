// Every way in which a link can be ordered, for the tests that must hold under all of them.

import { expect } from "vitest";
import { said } from "./programs";
import { root, type Sandbox, withPlugin } from "./sandbox";

export interface Way {
  readonly name: string;
  /** For -fuse-ld. */
  readonly linker: string;
  /** Flags that order by `hot.txt`. An ordering file is made from the binary `plain`. */
  flags(box: Sandbox, script?: string): string;
}

function plugin(linker: string, ...options: string[]): Way {
  const flags = () => withPlugin(["profile=hot.txt", ...options], linker);
  return { name: [linker, ...options].join(" "), linker, flags };
}

/** What `tsreorder ldflags` prints, without the time that it takes to start. */
export function throughFront(linker: string, ...options: string[]) {
  // A user's own plugin would get the option.
  const strict = options.some((option) => option.startsWith("script=")) ? [] : ["strict=yes"];
  return `-B'${root}/prebuilds/linux-x64/' -ffunction-sections ${withPlugin([...strict, ...options], linker)}`;
}

function front(linker: string, ...options: string[]): Way {
  const flags = () => throughFront(linker, "profile=hot.txt", ...options);
  return { name: ["front", linker, ...options].join(" "), linker, flags };
}

function orderingFile(format: string, linker: string, option: string): Way {
  const flags = (box: Sandbox, script?: string) => {
    const scripts = script ? `-T ${script}` : "";
    box.run(`tsreorder order plain --profile hot.txt --format ${format} ${scripts} -o order.file`);
    return `-fuse-ld=${linker} ${option}order.file`;
  };
  return { name: `order --format ${format}`, linker, flags };
}

export const LLD_FOLDER = "-B/usr/lib/llvm-19/bin";

/** These see the objects. */
export const LINKS: Way[] = [
  plugin("gold"),
  plugin("bfd"),
  plugin("gold", "hot_segment=yes"),
  front("bfd", "hot_segment=yes"),
  front("lld"),
];

export const ORDERING_FILES: Way[] = [
  orderingFile("gold", "gold", "-Wl,--section-ordering-file="),
  orderingFile("ld", "bfd", "-T "),
  orderingFile("lld", "lld", `${LLD_FOLDER} -Wl,--symbol-ordering-file=`),
];

/** Links `plain` and then `app`. `{}` in the command stands for the flags. Returns what was said. */
export function linkBoth(box: Sandbox, way: Way, command: string, script?: string) {
  const link = (flags: string, output: string) => {
    const result = box.try(`${command.replace("{}", () => flags)} -o ${output}`);
    expect(result.status, result.stderr).toBe(0);
    return said(result);
  };
  link(`-fuse-ld=${way.linker} ${way.linker === "lld" ? LLD_FOLDER : ""}`, "plain");
  return link(way.flags(box, script), "app");
}

export function addressesIn(box: Sandbox, binary: string) {
  const lines = box.run(`nm ${binary}`).matchAll(/^([0-9a-f]+) . (.*)$/gm);
  return Object.fromEntries([...lines].map(([, at, name]) => [name, Number.parseInt(at, 16)]));
}
