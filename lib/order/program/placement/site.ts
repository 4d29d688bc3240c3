import type { Script } from "../../../linker/script/script";

/** What a link's command line and scripts say about where code goes. */
export interface Site {
  /**
   * How the order is brought about. gold and lld `sort` the sections that a rule of the script takes.
   * GNU ld must `gather` them in an output section of their own.
   */
  readonly method: "sort" | "gather";
  /** Whether ordered code ends up after all other code, as it does not under lld. */
  readonly hotGoesLast: boolean;
  /** Whether the sections that never ran can be told where to go, as an ordering file's cannot. */
  readonly canMoveColdCode: boolean;
  /** Whether the linker puts .text.unlikely and the like ahead of other code. */
  readonly groupsByPrefix: boolean;
  /** Whether each such prefix gets an output section of its own. */
  readonly keepsPrefixesApart: boolean;
  /** Whether code of the large model can be ordered. */
  readonly ordersLargeCode: boolean;
  /** Whether some code is to go to a segment of its own. */
  readonly wantsSegments: boolean;
  readonly scripts: readonly Script[];
  /** The expressions of --defsym. */
  readonly expressions: readonly string[];
  /** Whether an option fixes the address of .text, or the output has no header to name an entry. */
  readonly isTextFixed: boolean;
  readonly entry?: string;
  /** Whether it is only an estimate which members of an archive are linked, and in what order. */
  readonly estimatesMembers?: boolean;
  /** Set if nothing at all may move. */
  readonly veto?: Hold;
}

/** Why some code stays where it is. */
export interface Hold {
  /** Completes "it stays in place, because ...". */
  readonly cause: string;
  /** What would let it move, if anything. */
  readonly fix?: string;
}

/** A link by gold with no script and no options. */
export const PLAIN_SITE: Site = {
  method: "sort",
  hotGoesLast: true,
  canMoveColdCode: true,
  groupsByPrefix: true,
  keepsPrefixesApart: false,
  ordersLargeCode: true,
  wantsSegments: false,
  scripts: [],
  expressions: [],
  isTextFixed: false,
};
