// What a user may expect from the clock, by the size of the code that runs. A processor's TLB and
// second-level cache hold about a megabyte of code wherever it lies. docs/performance.md has programs
// on either side of these bounds.

const TOO_SMALL = 1e6;
const LARGE = 4e6;

export type Gain = "none" | "small" | "large";

export function gainFor(profiledBytes: number): Gain {
  return profiledBytes < TOO_SMALL ? "none" : profiledBytes < LARGE ? "small" : "large";
}

const EXPECTATIONS: Record<Gain, string> = {
  none: "The hot code is too small for ordering to matter, though splitting may help a program that branches much, such as an interpreter",
  small:
    "The hot code is small: expect a few percent at most from ordering, mainly at start-up, and some more from splitting",
  large: "The hot code is large enough for its layout to matter",
};

export function describeGain(gain: Gain): string {
  return `${EXPECTATIONS[gain]}. \`tsreorder compare\` measures it.`;
}
