// The branch stack that `perf script -F +brstacksym` prints: the last branches that the processor
// took before a sample, newest first, each followed by its flags.
//
//   parse+0x3c(/bin/app)/next+0x0(/bin/app)/P/-/-/2/CALL  main+0x67(/bin/app)/parse+0x0(/bin/app)/P/-/-/0/CALL

import { checkLimit, LIMITS } from "../../limits";
import type { Line } from "../../line";
import { Memo } from "../../memo";
import type { OddLines } from "../../odd-lines";
import { BRANCH_FLAGS, type Place, parsePlace } from "./fields";

export interface Branch {
  readonly from: Place;
  readonly to: Place;
}

export const WITH_BRANCH_SYMBOLS = "branches with symbols (run perf script with -F +brstacksym)";

const EVERY_BRANCH_FLAGS = new RegExp(BRANCH_FLAGS, "g");
/** What parts the two ends of a branch: the slash after an offset, or after a binary. */
const MIDDLE = /(?:\+0x[0-9a-f]{1,16}|\[unknown\])(?:\([^()]*(?:\(deleted\))?\))?\//;
/** `brstack` gives the same branches as `brstacksym`, without their names. */
const ADDRESSES = /(?:^|\s)0x[0-9a-f]+(?:\([^()]*\))?\/0x/;
const BRACKET_OPERATOR = /operator ?(?:<=>|->\*?|[<>]{1,2}=?)/g;

function parseBranch(text: string): Branch | "addresses" | undefined {
  if (ADDRESSES.test(text)) return "addresses";
  const middle = MIDDLE.exec(text);
  if (!middle) return undefined;
  const split = middle.index + middle[0].length;
  return {
    from: parsePlace(text.slice(0, split - 1), "", ""),
    to: parsePlace(text.slice(split), "", ""),
  };
}

/** Where the name that ends a text starts: after the last space outside its brackets. */
function nameStart(text: string): number {
  const plain = text.replace(BRACKET_OPERATOR, (operator) => "_".repeat(operator.length));
  for (let at = plain.length, depth = 0; at > 0; at--) {
    const character = plain[at - 1];
    if (character === ">" || character === ")") depth++;
    else if (character === "<" || character === "(") depth--;
    else if (character === " " && depth <= 0 && !plain.endsWith("operator", at - 1)) return at;
  }
  return 0;
}

export class BranchParser {
  /** Whether some branches were printed without their names, and some with. */
  sawAddresses = false;
  sawNames = false;
  private readonly branches = new Memo(parseBranch);

  constructor(
    private readonly source: string,
    private readonly odd: OddLines,
  ) {}

  /**
   * The branches of a line, with a gap for each that cannot be read, and where the fields before them
   * end; undefined if it has none.
   */
  parse(line: Line): { before: number; branches: (Branch | undefined)[] } | undefined {
    // In Latin-1, an index into the text is an offset into the bytes.
    const text = line.bytes.toString("latin1", line.start, line.end);
    const branches: (Branch | undefined)[] = [];
    let isOdd = false;
    let [before, at] = [-1, 0];
    for (const flags of text.matchAll(EVERY_BRANCH_FLAGS)) {
      if (before < 0) {
        const first = text.slice(0, flags.index);
        at = ADDRESSES.exec(first)?.index ?? nameStart(first.slice(0, MIDDLE.exec(first)?.index));
        before = line.skipSpacesBack(line.start + at);
      }
      const branch = this.branches.get(
        line,
        line.skipSpaces(line.start + at),
        line.start + flags.index,
      );
      if (branch === "addresses") this.sawAddresses = true;
      else checkLimit(LIMITS.stackDepth, branches.push(branch), this.source);
      isOdd ||= branch === undefined;
      at = flags.index + flags[0].length;
    }
    if (before < 0) return undefined;
    this.sawNames ||= branches.length > 0;
    if (isOdd || MIDDLE.test(text.slice(at))) {
      this.odd.note(line, "branches such as 'main+0x1c/parse+0x0/P/-/-/0'");
    }
    return { before, branches };
  }
}
