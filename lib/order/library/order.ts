// Orders the functions of a finished binary: the `order` command, and `orderFunctions`.

import { readScript } from "../../linker/script/read";
import { traitsOf } from "../../linker/traits";
import type { Profile } from "../../profile/profile";
import { TsreorderError } from "../../support/errors";
import type { AlgorithmName } from "../layout/algorithms";
import { GOOD_COVERAGE } from "../match/coverage";
import { isFlat } from "../match/guessed-calls";
import { Matcher } from "../match/match";
import { readProfilesOrObjects } from "../match/objects";
import { describeShortfall } from "../match/shortfall";
import { formatOrderingFile, type OrderFormat, type OrderingFile } from "../output/ordering-file";
import { DEFAULT_LAYOUT } from "../plan/options";
import { planLayout } from "../plan/plan";
import { readWithTwin } from "../program/linked";
import { PLAIN_SITE, type Site } from "../program/placement/site";

export interface OrderOptions {
  /** `auto` by default. */
  readonly algorithm?: AlgorithmName;
  /** The linker scripts that the link uses. The code that they place is left out. */
  readonly scripts?: readonly string[];
  /** The program that a gmon.out profile was taken of, if it is another; or a stripped one's twin. */
  readonly profiledBinary?: string;
  /** Hears what the command would warn of, such as a profile that matches only in part. */
  readonly onWarning?: (text: string) => void;
}

function siteOf(format: OrderFormat, scripts: readonly string[]): Site {
  const { ordersBy, hotGoesLast, ordersLargeCode } = traitsOf(format);
  return {
    ...PLAIN_SITE,
    method: ordersBy === "script" ? "gather" : "sort",
    hotGoesLast,
    canMoveColdCode: false,
    groupsByPrefix: false,
    ordersLargeCode,
    scripts: scripts.map((path) => readScript(path)),
  };
}

/** `shortfall` says why, if the profile matches only in part. If nothing matches, this throws. */
export function orderingFileFor(
  path: string,
  profile: Profile,
  format: OrderFormat,
  { algorithm = "auto", scripts = [], profiledBinary }: OrderOptions,
): OrderingFile & { readonly shortfall?: string; readonly symbolFile: string } {
  const { program, hasLostLocals, symbolFile } = readWithTwin(
    path,
    isFlat(profile),
    profiledBinary,
  );
  const matcher = new Matcher(profile, program);
  const plan = planLayout(
    { program, matcher, outputName: path, site: siteOf(format, scripts) },
    { ...DEFAULT_LAYOUT, algorithm },
  );
  const file = { ...formatOrderingFile(format, program, plan), symbolFile };
  const { coverage } = plan;
  if (!coverage || coverage.percent >= GOOD_COVERAGE) return file;
  const shortfall = describeShortfall(coverage, { target: path, outputName: path, hasLostLocals });
  if (coverage.matched === 0) throw new TsreorderError("COVERAGE", shortfall);
  return { ...file, shortfall };
}

/**
 * The symbols of the functions in `binary` that the profile saw run, in the order in which they
 * should lie: the lines of `tsreorder order --format lld`. A function is there under each alias.
 */
export async function orderFunctions(
  binary: string,
  profile: string | readonly string[] | Profile,
  options: OrderOptions = {},
): Promise<string[]> {
  const { profiledBinary = binary, onWarning = () => {} } = options;
  const given = typeof profile === "string" ? [profile] : profile;
  if ("length" in given && given.length === 0) {
    throw new TsreorderError("USAGE", "orderFunctions needs at least one profile");
  }
  const read =
    "length" in given ? await readProfilesOrObjects(given, profiledBinary, onWarning) : given;
  const { text, shortfall } = orderingFileFor(binary, read, "lld", options);
  if (shortfall) onWarning(shortfall);
  return text.split("\n").slice(0, -1);
}
