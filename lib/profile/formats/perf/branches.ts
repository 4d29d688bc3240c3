// The branch stack that `perf script -F +brstacksym` prints: the last branches that the processor
// took before a sample, newest first, each followed by its flags.
//
//   parse+0x3c(/bin/app)/next+0x0(/bin/app)/P/-/-/2/CALL main+0x67(/bin/app)/parse+0x0(/bin/app)/P/-/-/0/CALL
//
// Newer versions put a space before each binary. Names and paths may hold slashes, spaces and
// parentheses, so a branch is taken apart from its end, by the offset that follows each name.

import { checkLimit, LIMITS } from "../../limits";
import type { Line } from "../../line";
import { Memo } from "../../memo";
import type { OddLines } from "../../odd-lines";
import { BRANCH_FLAGS, binaryEnd, lostFrame, type Place, parsePlace } from "./fields";
import { firstNameStart, lastWordStart } from "./first-branch";

export interface Branch {
  readonly from: Place;
  readonly to: Place;
}

/** "addresses" for a branch without names; undefined for one that cannot be read. */
type Parsed = Branch | "addresses" | undefined;

export const WITH_BRANCH_SYMBOLS = "branches with symbols (run perf script with -F +brstacksym)";
const WITH_BINARIES =
  "a binary between the sample and its first branch (run perf script with -F +dso)";
const WHOLE_BRANCHES = "branches such as 'main+0x1c/parse+0x0/P/-/-/0'";

const EVERY_BRANCH_FLAGS = new RegExp(BRANCH_FLAGS, "g");
/** The end of a place's name, and of its offset. An offset in a binary is followed by `)` instead. */
const NAME_END = /(?:\+0x[0-9a-f]{1,16}|\[unknown\])(?=[ \t]*\(|\/|$)/g;
/** `brstack` and `brstackoff` give the same branches as `brstacksym`, without their names. */
const ADDRESSES = /(?:^|\s)0x[0-9a-f]+(?:\s?\(.{1,4096}\))?\/0x/;

/** Where the parts are in a text that ends in a branch, without its flags. */
interface Parts {
  /** The end of the source's name. */
  readonly nameEnd: number;
  /** The slash between the source and the target. */
  readonly slash: number;
}

function findParts(text: string): Parts | undefined {
  const [source, target] = [...text.matchAll(NAME_END)].slice(-2);
  if (!target) return undefined;
  const isUnknown = source[0][0] === "[";
  const afterOffset = source.index + source[0].length;
  const slash =
    text[afterOffset] === "/"
      ? afterOffset
      : binaryEnd(text, text.indexOf("(", afterOffset), target.index);
  if (text[slash] !== "/") return undefined;
  return { nameEnd: isUnknown ? afterOffset : source.index, slash };
}

function parseBranch(written: string): Parsed {
  const text = written.trimStart();
  if (ADDRESSES.test(text)) return "addresses";
  const parts = findParts(text);
  if (!parts) return undefined;
  return {
    from: parsePlace(text.slice(0, parts.slash), "", ""),
    to: parsePlace(text.slice(parts.slash + 1), "", ""),
  };
}

/** The names in some branches, in Latin-1 like the line that they are looked for in. */
function namesIn(branches: readonly Parsed[]): string[] {
  return branches
    .flatMap((branch) => (typeof branch === "object" ? [branch.from.name, branch.to.name] : []))
    .map((name) => Buffer.from(name).toString("latin1"));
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
    const read: Parsed[] = [];
    let opening: string | undefined;
    let at = 0;
    for (const flags of text.matchAll(EVERY_BRANCH_FLAGS)) {
      if (opening === undefined) opening = text.slice(0, flags.index);
      else read.push(this.branchAt(line, at, flags.index));
      checkLimit(LIMITS.stackDepth, read.length + 1, this.source);
      at = flags.index + flags[0].length;
    }
    if (opening === undefined) return undefined;
    const first = this.firstBranch(line, opening, read);
    read.unshift(first.branch);

    const branches = read.filter((branch) => branch !== "addresses");
    this.sawAddresses ||= branches.length < read.length;
    this.sawNames ||= branches.length > 0;
    const isCutShort = text.slice(at).search(NAME_END) >= 0;
    if (isCutShort || branches.includes(undefined)) this.odd.note(line, WHOLE_BRANCHES);
    else if (first.isLost) this.odd.note(line, WITH_BINARIES);
    return { before: line.skipSpacesBack(line.start + first.fieldsEnd), branches };
  }

  private branchAt(line: Line, from: number, to: number): Parsed {
    return this.branches.get(line, line.skipSpaces(line.start + from), line.start + to);
  }

  /** `opening` is the line up to the first branch's flags. */
  private firstBranch(
    line: Line,
    opening: string,
    others: readonly Parsed[],
  ): { branch: Parsed; fieldsEnd: number; isLost?: boolean } {
    const addresses = ADDRESSES.exec(opening);
    if (addresses) return { branch: "addresses", fieldsEnd: addresses.index };
    const parts = findParts(opening);
    if (!parts) return { branch: undefined, fieldsEnd: lastWordStart(opening) };
    const target = (): Place =>
      parsePlace(line.text(line.start + parts.slash + 1, line.start + opening.length), "", "");
    const withoutSource = (): Branch => ({ from: lostFrame(), to: target() });
    const start = firstNameStart(opening.slice(0, parts.nameEnd), () =>
      namesIn([withoutSource(), ...others]),
    );
    if (start.isLost) return { branch: withoutSource(), fieldsEnd: start.at, isLost: true };
    return { branch: this.branchAt(line, start.at, opening.length), fieldsEnd: start.at };
  }
}
