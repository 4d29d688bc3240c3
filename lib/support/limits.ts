// Telling a limit of the machine from a fault of ours, or of the input.

import { TsreorderError } from "./errors";
import { existsSync, readText } from "./fs";

const LIMITS = "/proc/self/limits";
/** How V8, Node and zlib say that they got no memory, or that a buffer would be too large. */
const NO_MEMORY =
  /out of memory|allocation failed|could not allocate|ENOMEM|Z_MEM_ERROR|ERR_(BUFFER|FS_FILE)_TOO_LARGE/i;

/** `ulimit -v`, in KiB. Undefined if there is none. */
export function addressSpaceLimit(): number | undefined {
  const bytes = existsSync(LIMITS) && /^Max address space +(\d+)/m.exec(readText(LIMITS));
  return bytes ? Number(bytes[1]) / 1024 : undefined;
}

/** If the error comes of a limit: which, and what to do about it. */
export function describeExhaustion(error: unknown): string | undefined {
  if (error instanceof TsreorderError) return error.code === "LIMIT" ? error.message : undefined;
  if (!(error instanceof Error)) return undefined;
  const { code = "", message } = error as NodeJS.ErrnoException;
  if (!NO_MEMORY.test(`${code} ${message}`)) return undefined;
  const limit = addressSpaceLimit();
  return limit === undefined
    ? `there is not enough memory (${message})`
    : `there is not enough address space under \`ulimit -v ${limit}\`; raise that limit`;
}
