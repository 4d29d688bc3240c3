// From a program and what is known of its runs to the order of its code.

import { chooseAlgorithm } from "../layout/algorithms";
import { type Coverage, coverageOf, type Match } from "../match/coverage";
import { guessCalls, isFlat } from "../match/guessed-calls";
import type { Matcher } from "../match/match";
import { matchObjectProfile } from "../match/object-profile";
import { matchOrderList, type OrderList } from "../match/order-list";
import type { CodeObject, Section } from "../program/code";
import { findTwins } from "../program/folding";
import type { Program } from "../program/program";
import { concatenate } from "../support/collections";
import { betweenMovable, movableFirst, prune } from "./edges";
import { type Forecast, fitForecast } from "./forecast";
import { buildCallGraph, type CallGraph, layoutGraph } from "./graph";
import { makeNodes, type Node, type Nodes } from "./nodes";
import type { LayoutOptions } from "./options";
import { place, type Run, unprofiledRuns } from "./place";

export interface PlanInput {
  readonly program: Program;
  /** The name of the binary, by which a profile may know it. */
  readonly outputName: string;
  readonly matcher?: Matcher;
  /** Of the matcher's profile. */
  readonly forecast?: Forecast;
  /** If given, it alone decides. */
  readonly orderList?: OrderList;
  /** Whether the linker folds identical code. */
  readonly folds?: boolean;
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
  /** Of the profile that was named, or else of the objects' own. Undefined when there is neither. */
  readonly coverage?: Coverage;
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

export function planLayout(input: PlanInput, options: LayoutOptions): Plan {
  const { program, orderList } = input;
  const objects = program.objectsInOrder();
  const sections = concatenate(objects.map((object) => object.sections));
  const matches = orderList
    ? [matchOrderList(orderList, program, sections)]
    : matchProfiles(input, objects);
  const hot = (): Section[] =>
    matches.flatMap((match) => match.definitions.flat()).map(({ section }) => section);
  const twins = input.folds ? findTwins(program, sections, new Set(hot())) : [];
  const nodes = makeNodes(program, orderList ? matches.map(eachApart) : matches, twins);
  const coverage = matches[0] && coverageOf(matches[0]);
  if (nodes.list.length === 0) {
    const runs = unprofiledRuns(sections).map((run) => ({ ...run, isUnlikely: false }));
    return { algorithm: "none", groups: [], runs, nodes, coverage };
  }
  const grouping = orderList
    ? { algorithm: "order", groups: [nodes.list] }
    : cluster(matches, sections, nodes, options, input.forecast);
  const runs = place(program, sections, nodes, grouping.groups, options);
  return { ...grouping, runs, nodes, coverage };
}

/** The sections that the profile saw run, in address order. */
export function profiledSections({ runs }: Plan): Section[] {
  return runs.flatMap((run) => (run.isProfiled ? run.sections : []));
}
