// The linker whose command line is being read.

export interface Linker {
  /** "ld", "gold" or "lld". The command line of any other is read by a guess. */
  readonly name: string;
  /** Runs it with arguments that make it fail, and returns all that it printed. Only the front can. */
  readonly ask?: (args: readonly string[]) => string;
}

export const ANY_LINKER: Linker = { name: "" };
