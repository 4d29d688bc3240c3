// From a program and what is known of its runs to the order of its code.

import { chooseAlgorithm } from "../layout/algorithms";
import { type Coverage, coverageOf, type Match } from "../match/coverage";
import { guessCalls, isFlat } from "../match/guessed-calls";
import type { Matcher } from "../match/match";
import { matchObjectProfile } from "../match/object-profile";
import { matchOrderList, type OrderList } from "../match/order-list";
import { movablePart } from "../match/placed";
import type { CodeObject, Section } from "../program/code";
import { findTwins } from "../program/folding";
import { Placement } from "../program/placement/placement";
import { PLAIN_SITE, type Site } from "../program/placement/site";
import type { Program } from "../program/program";
import { concatenate } from "../support/collections";
import { betweenMovable, movableFirst, prune } from "./edges";
import { type Forecast, fitForecast } from "./forecast";
import { buildCallGraph, type CallGraph, layoutGraph } from "./graph";
import { makeNodes, type Node, type Nodes, nodeIds, weightOf } from "./nodes";
import type { LayoutOptions } from "./options";
import { place, type Run, unprofiledRuns } from "./place";

export interface PlanInput {
  readonly program: Program;
  /** The name of the binary, by which a profile may know it. */
  readonly outputName: string;
  readonly matcher?: Matcher;
  /** Of the matcher's profile. */
  readonly forecast?: Forecast;
  /** Its code comes first. Without a matcher, it alone decides. */
  readonly orderList?: OrderList;
  /** Whether the linker folds identical code. */
  readonly folds?: boolean;
  /** A plain link by gold, if left out. */
  readonly site?: Site;
}

interface Grouping {
  readonly algorithm: string;
  readonly groups: readonly (readonly Node[])[];
  readonly calls?: CallGraph;
  /** The weight at and under which edges were ignored. */
  readonly cutoff?: number;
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

function cluster(
  matches: readonly Match[],
  sections: readonly Section[],
  nodes: Nodes,
  options: LayoutOptions,
  forecast?: Forecast,
): Grouping {
  const fitted = forecast && matches.length === 1 && fitForecast(forecast, matches[0], nodes);
  if (fitted) return { algorithm: forecast.algorithm, groups: fitted };
  const calls = buildCallGraph(matches, nodes, sections);
  const { movableCount } = calls;
  const { edges, cutoff } = prune(calls, options.edgeCutoff);
  // As in the plugin that this one replaces, Pettis-Hansen ends by joining what shares a library call.
  const graph =
    options.algorithm === "pettis-hansen"
      ? layoutGraph(
          calls,
          movableFirst(edges, movableCount),
          calls.nodes.length,
          options.useMaxCount,
        )
      : layoutGraph(calls, betweenMovable(edges, movableCount), movableCount, options.useMaxCount);
  const { name, run } = chooseAlgorithm(options.algorithm, graph);
  const groups = run(graph)
    .map((group) => [...group].filter((id) => id < movableCount).map((id) => nodes.list[id]))
    .filter((group) => group.length > 0);
  return { algorithm: name, groups, calls, cutoff };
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

function movableTwins(
  program: Program,
  sections: readonly Section[],
  matches: readonly Match[],
  placement: Placement,
): Section[][] {
  const hot = matches.flatMap((match) => match.definitions.flat()).map(({ section }) => section);
  const movable = sections.filter((section) => !placement.holdOf(section));
  return findTwins(program, movable, new Set(hot));
}

export function planLayout(input: PlanInput, options: LayoutOptions): Plan {
  const { program, orderList } = input;
  const objects = program.objectsInOrder();
  const sections = concatenate(objects.map((object) => object.sections));
  const placement = new Placement(program, input.site ?? PLAIN_SITE);
  const list = orderList && movablePart(matchOrderList(orderList, program, sections), placement);
  const profiles = list && !input.matcher ? [] : matchProfiles(input, objects);
  const matches = profiles.map((match) => movablePart(match, placement));
  const listed = list && eachApart(list);
  const all = listed ? [listed, ...matches] : matches;
  const twins = input.folds ? movableTwins(program, sections, all, placement) : [];
  const nodes = makeNodes(program, all, twins);
  const match = matches.at(0) ?? list;
  const known = {
    nodes,
    placement,
    match,
    coverage: match && coverageOf(match),
    listCoverage: list && list !== match ? coverageOf(list) : undefined,
  };
  if (nodes.list.length === 0) {
    const runs = unprofiledRuns(sections).map((run) => ({ ...run, isUnlikely: false }));
    return { ...known, algorithm: "none", groups: [], runs };
  }
  const clustered =
    matches.length > 0
      ? cluster(matches, sections, nodes, options, input.forecast)
      : { algorithm: "order", groups: [] };
  const grouping = listed ? listedFirst(listed, clustered, nodes, options) : clustered;
  const runs = place(program, placement, sections, nodes, grouping.groups, options);
  return { ...known, ...grouping, runs };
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
  return runs
    .flatMap((run) => (run.isUnlikely ? run.sections : []))
    .filter((each) => placement.isFree(each));
}
