// A node is what the layout moves as one: a profiled section, with its COMDAT copies and the lookalikes
// that may be folded with it.

import { concatenate } from "../../support/collections";
import { DisjointSets } from "../../support/disjoint-sets";
import type { Match } from "../match/coverage";
import { type Definition, nameOf, type Section } from "../program/code";
import type { Program } from "../program/program";

export const NO_NODE = -1;

export interface Node {
  readonly id: number;
  /** Of the first profiled function in it. */
  readonly name: string;
  readonly sections: Section[];
  /** Of the section that the linker keeps, with its padding. */
  size: number;
  entries: number;
  /** The sum of the calls into it. */
  computed: number;
  hottestBlock: number;
  time: number;
  /** Seen running, though perhaps with no count. */
  ran: boolean;
}

export interface Nodes {
  readonly list: readonly Node[];
  /** By a section's id: its node's number, or NO_NODE. */
  readonly ofSection: Int32Array;
}

export function paddedSize(size: number, alignment: number): number {
  const step = Math.max(alignment, 1);
  return Math.min(Math.max(Math.ceil(size / step) * step, 1), 2 ** 31);
}

/** Nodes are numbered in the order of the profiles, which no path or thread can change. */
export function makeNodes(
  program: Program,
  matches: readonly Match[],
  lookalikes: readonly (readonly Section[])[],
): Nodes {
  const found = concatenate(matches.map(({ definitions }) => definitions));
  const families = new DisjointSets(program.sectionCount);
  found.forEach((copies) => {
    for (let at = 1; at < copies.length; at++)
      families.join(copies[0].section.id, copies[at].section.id);
  });
  for (const sections of lookalikes)
    for (const section of sections) families.join(sections[0].id, section.id);

  const list: Node[] = [];
  const ofSection = new Int32Array(program.sectionCount).fill(NO_NODE);
  const ofHead = ofSection.slice();
  const add = (section: Section, first?: Definition): void => {
    if (ofSection[section.id] !== NO_NODE) return;
    const head = families.headOf(section.id);
    if (ofHead[head] === NO_NODE) {
      ofHead[head] = list.length;
      list.push(newNode(list.length, first ? nameOf(first) : ""));
    }
    const node = list[ofHead[head]];
    node.sections.push(section);
    ofSection[section.id] = node.id;
    node.size = Math.max(node.size, paddedSize(section.size, section.alignment));
  };
  found.forEach((copies) => {
    for (let at = 0; at < copies.length; at++) add(copies[at].section, copies[at]);
  });
  for (const sections of lookalikes) for (const section of sections) add(section);
  return { list, ofSection };
}

export function newNode(id: number, name: string, sections: Section[] = []): Node {
  return {
    id,
    name,
    sections,
    size: 1,
    entries: 0,
    computed: 0,
    hottestBlock: 0,
    time: 0,
    ran: false,
  };
}

/** For each function of the profile, its node's number or NO_NODE. */
export function nodeIds({ definitions }: Match, { ofSection }: Nodes): Int32Array {
  const ids = new Int32Array(definitions.length);
  for (let fn = 0; fn < ids.length; fn++) {
    ids[fn] = definitions[fn].length > 0 ? ofSection[definitions[fn][0].section.id] : NO_NODE;
  }
  return ids;
}

/** The nodes' numbers, in the order in which their first sections come. */
export function inOrderOf(sections: readonly Section[], { list, ofSection }: Nodes): Uint32Array {
  const ids = new Uint32Array(list.length);
  const isListed = new Uint8Array(list.length);
  let length = 0;
  for (let at = 0; at < sections.length; at++) {
    const id = ofSection[sections[at].id];
    if (id === NO_NODE || isListed[id]) continue;
    isListed[id] = 1;
    ids[length] = id;
    length++;
  }
  return ids.subarray(0, length);
}

export function sectionsOf(nodes: readonly Node[]): Section[] {
  return concatenate(nodes.map((node) => node.sections));
}

export function countOf(node: Node, useMaxCount: boolean): number {
  return Math.max(node.entries, node.computed, useMaxCount ? node.hottestBlock : 0);
}

/** Its count; but code that was seen running never weighs nothing. */
export function weightOf(node: Node, useMaxCount: boolean): number {
  return Math.max(countOf(node, useMaxCount), Number(node.ran));
}
