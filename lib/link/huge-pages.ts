// What huge_pages=yes adds to a link, besides hot_segment=huge.

import { EM_X86_64 } from "../object/elf/constants";
import { makeHugePageObject } from "../order/output/huge-page-object";
import { modelObject } from "./hardening";
import type { Link } from "./link";

/** Undefined if none is wanted, or there is none for this processor. */
export function hugePageObjectFor(link: Link): Buffer | undefined {
  const like = link.options.hugePages && modelObject(link);
  if (!like) return undefined;
  if (like.machine === EM_X86_64 && like.is64) return makeHugePageObject(like);
  link.inform(
    "the hot segment is aligned, but only an x86-64 program can be made to ask for huge pages",
  );
  return undefined;
}
