// The plan for one function's hot copy. Each step may refuse; nothing after them does.

import type { Extent } from "../object/rewrite/object";
import type { BlockLayout } from "../order/layout/blocks/graph";
import type { Blocks } from "../profile/profile";
import { graphOf, hotBlocks } from "./analyse/blocks";
import { readCode } from "./analyse/code";
import { landingPadsFor } from "./analyse/exceptions";
import { judgeLabels } from "./analyse/labels/rules";
import type { ObjectIndex } from "./analyse/object-index";
import { readReferences } from "./analyse/references";
import { checkOwnSection } from "./analyse/section";
import type { Surroundings } from "./analyse/survey";
import { readUnwinding } from "./analyse/unwinding";
import { assemble } from "./write/assemble";
import type { PlannedCopy } from "./write/copy";

/** A function to split, with what its profile says. */
export interface WantedFunction extends Extent {
  readonly profile: Blocks;
}

/** Undefined if the copy would be the original all over again. */
export function planCopy(
  index: ObjectIndex,
  wanted: WantedFunction,
  surroundings: Surroundings,
  layOut: BlockLayout,
): PlannedCopy | undefined {
  const { object } = index;
  checkOwnSection(object, wanted, surroundings);
  const code = readCode(object.slice(wanted), index.decode);
  const references = readReferences(index, code, surroundings.incoming);
  const unwinding = readUnwinding(object, index.framesOf(wanted), wanted);
  const { followers, pinned } = judgeLabels(index, { code, unwinding }, references);

  const entries = followers.map(({ target }) => target);
  const blocks = hotBlocks(code, wanted.profile, entries, pinned);
  const order =
    blocks.length > 2 ? layOut(graphOf(blocks)).map((number) => blocks[number]) : blocks;
  const pads = unwinding.flatMap(({ exceptions }) =>
    exceptions ? landingPadsFor(exceptions, blocks) : [],
  );
  const assembly = assemble(code, order, pads);
  const isInOrder = order.every((block, at) => block === blocks[at]);
  if (isInOrder && assembly.map.size >= code.bytes.length) return undefined;
  const { symbols } = surroundings;
  return { symbols, code, followers, stayers: references.stayers, assembly, unwinding };
}
