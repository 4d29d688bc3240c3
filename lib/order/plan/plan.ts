// From a program and what is known of its runs to the order of its code. `planLayout` has the steps.

import { concatenate } from "../../support/collections";
import { type Coverage, coverageOf, type Match } from "../match/coverage";
import { guessCalls, isFlat } from "../match/guessed-calls";
import type { Matcher } from "../match/match";
import { matchObjectProfile } from "../match/object-profile";
import { matchOrderList, type OrderList } from "../match/order-list";
import { movablePart } from "../match/placed";
import type { CodeObject, Section } from "../program/code";
import { findLookalikes } from "../program/folding";
import { Placement } from "../program/placement/placement";
import { PLAIN_SITE, type Site } from "../program/placement/site";
import type { Program } from "../program/program";
import { buildCallGraph } from "./graph";
import { type Grouping, groupNodes } from "./grouping";
import { makeNodes, type Node, type Nodes, nodeIds, weightOf } from "./nodes";
import type { LayoutOptions } from "./options";
import { place, type Run } from "./place";
import { fitToNodes, type ProfileLayout } from "./profile-layout";

export interface PlanInput {
  readonly program: Program;
  /** The name of the binary, by which a profile may know it. */
  readonly outputName: string;
  readonly matcher?: Matcher;
  /** Of the matcher's profile. */
  readonly profileLayout?: ProfileLayout;
  /** Its code comes first. Without a matcher, it alone decides. */
  readonly orderList?: OrderList;
  /** Whether the linker folds identical code. */
  readonly folds?: boolean;
  /** A plain link by gold, if left out. */
  readonly site?: Site;
}

export interface Plan extends Grouping {
  /** All movable code, in address order. */
  readonly runs: readonly Run[];
  readonly nodes: Nodes;
  readonly placement: Placement;
  /** Of the profile that was named, or else of the objects' own. Undefined when there is neither. */
  readonly match?: Match;
  /** Of that match, if the linker does as it is told. */
  readonly coverage?: Coverage;
  /** Of an order list that stands beside a profile. Alone, a list is the `match`. */
  readonly listCoverage?: Coverage;
}

/** The input, with all the code that there is to lay out. */
interface Code extends PlanInput {
  /** In about the linker's order, as are their sections. */
  readonly objects: readonly CodeObject[];
  readonly sections: readonly Section[];
  readonly placement: Placement;
}

/** The movable code that is asked for: by an order list, and by each profile. */
interface Matches {
  readonly list?: Match;
  readonly profiles: readonly Match[];
}

export function planLayout(input: PlanInput, options: LayoutOptions): Plan {
  const code = surveyCode(input);
  const matches = matchCode(code);
  const nodes = nodesOf(matches, code);
  const grouping = group(nodes, matches, code, options);
  const runs = place(code, nodes, grouping.groups, options);
  return { ...grouping, ...evidenceOf(matches), nodes, runs, placement: code.placement };
}

function surveyCode(input: PlanInput): Code {
  const { program, site = PLAIN_SITE } = input;
  const objects = program.objectsInOrder();
  const sections = concatenate(objects.map((object) => object.sections));
  return { ...input, objects, sections, placement: new Placement(program, site) };
}

function matchCode(code: Code): Matches {
  const { orderList, program, objects, sections, placement } = code;
  const movable = (match: Match): Match => movablePart(match, placement);
  const list = orderList && movable(matchOrderList(orderList, program, sections));
  return { list, profiles: list && !code.matcher ? [] : matchProfiles(code, objects).map(movable) };
}

/** A glob's sections stay nodes of their own, so that the dump can list each. */
function eachApart(match: Match): Match {
  return { ...match, definitions: match.definitions.flat().map((definition) => [definition]) };
}

/** The listed nodes, then the profile's: its leftovers by rising weight, and its groups. */
function listedFirst(
  list: Match,
  grouping: Grouping,
  nodes: Nodes,
  { useMaxCount }: LayoutOptions,
): Grouping {
  const listed = new Set(Array.from(nodeIds(list, nodes), (id) => nodes.list[id]));
  const grouped = new Set(concatenate(grouping.groups));
  const weight = (node: Node): number => weightOf(node, useMaxCount);
  const leftovers = nodes.list
    .filter((node) => !grouped.has(node) && weight(node) > 0)
    .sort((a, b) => weight(a) - weight(b));
  const rest = [leftovers, ...grouping.groups].map((group) =>
    group.filter((node) => !listed.has(node)),
  );
  return { ...grouping, groups: [[...listed], ...rest].filter((group) => group.length > 0) };
}

/** The profile that was named comes first, if there is one. */
function matchProfiles(
  { program, matcher, outputName }: PlanInput,
  objects: readonly CodeObject[],
): Match[] {
  const named = matcher?.match(outputName);
  const calls =
    matchObjectProfile(program, objects) ??
    (named && isFlat(named.profile) && guessCalls(program, named));
  return [named, calls].filter((match) => !!match);
}

function nodesOf({ list, profiles }: Matches, code: Code): Nodes {
  const matches = list ? [eachApart(list), ...profiles] : profiles;
  return makeNodes(code.program, matches, code.folds ? movableLookalikes(matches, code) : []);
}

function movableLookalikes(
  matches: readonly Match[],
  { program, sections, placement }: Code,
): Section[][] {
  const hot = matches.flatMap((match) => match.definitions.flat()).map(({ section }) => section);
  const movable = sections.filter((section) => !placement.holdOf(section));
  return findLookalikes(program, movable, new Set(hot));
}

function group(
  nodes: Nodes,
  { list, profiles }: Matches,
  code: Code,
  options: LayoutOptions,
): Grouping {
  if (nodes.list.length === 0) return { algorithm: "none", groups: [] };
  if (profiles.length === 0) return { algorithm: "order", groups: [nodes.list] };
  const ready = profiles.length === 1 ? code.profileLayout : undefined;
  const grouping =
    (ready && fitToNodes(ready, profiles[0], nodes)) ??
    groupNodes(buildCallGraph(profiles, nodes, code.sections), options);
  return list ? listedFirst(eachApart(list), grouping, nodes, options) : grouping;
}

function evidenceOf({
  list,
  profiles,
}: Matches): Pick<Plan, "match" | "coverage" | "listCoverage"> {
  const match = profiles.at(0) ?? list;
  const listCoverage = list && list !== match ? coverageOf(list) : undefined;
  return { match, coverage: match && coverageOf(match), listCoverage };
}

/** The runs at the end of the plan that hold the hot code, and what lies among those. */
export function orderedRuns({ runs }: Plan): Run[] {
  const moved = runs.slice(runs.findLastIndex((run) => !run.isProfiled && !run.isEnclosed) + 1);
  return moved.slice(moved.findIndex((run) => run.isProfiled));
}

/** What a linker that leaves the cold code alone must move, in address order. */
export function movedRuns({ runs }: Plan): Run[] {
  return runs.filter((run) => run.isProfiled || run.isEnclosed);
}

/** What `split_segment` moves. */
export function unlikelySections({ runs, placement }: Pick<Plan, "runs" | "placement">): Section[] {
  return concatenate(runs.map((run) => (run.isUnlikely ? run.sections : []))).filter((each) =>
    placement.isFree(each),
  );
}
