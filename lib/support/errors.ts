import { showRawBytes } from "./raw-bytes";

/** Stable codes for programs; the wording of a message may change. */
export type ErrorCode =
  /** A bad option or argument. Commands exit with status 2. */
  | "USAGE"
  /** A file could not be read or written. */
  | "IO"
  | "BAD_ELF"
  | "BAD_PROFILE"
  /** An input is past one of the documented limits. */
  | "LIMIT"
  /** Less of the profile matched than was demanded. */
  | "COVERAGE"
  /** A run of the job that `compare` was given went wrong. */
  | "RUN"
  /** This machine, linker or binary cannot do what was asked. */
  | "UNSUPPORTED"
  /** A plugin broke a rule of the linker plugin API. */
  | "API_RULE"
  /** The linker refused a call. */
  | "LINKER";

/** A failure that the user can act on. Its message names the cause and the fix. */
export class TsreorderError extends Error {
  override readonly name = "TsreorderError";

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

const CONTROL_CHARACTER = /[\p{Cc}\u2028\u2029]/gu;
const LONGEST_QUOTE = 120;

/** Escapes what would break a line or steer a terminal. */
export function printable(text: string): string {
  const show = (code: number): string => `\\x${code.toString(16).padStart(2, "0")}`;
  return showRawBytes(text, show).replace(CONTROL_CHARACTER, (found) => show(found.charCodeAt(0)));
}

/** A user's text as it appears in a message: in quotes, on one line, and short. */
export function quote(text: string): string {
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text;
  return `'${printable(shown)}'`;
}

/** Why a system call failed, without Node's code and call name: "no such file or directory". */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z0-9]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
