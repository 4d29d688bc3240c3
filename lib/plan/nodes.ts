// A node is what the layout moves as one: a profiled section, with its COMDAT copies and the twins
// that may be folded with it.

import type { Match } from "../program/coverage";
import { isColdPart } from "../program/names";
import type { Section } from "../program/program";

export interface Node {
  readonly id: number;
  /** Of the first profiled function in it. */
  readonly name: string;
  readonly sections: Section[];
  readonly isColdPart: boolean;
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
  readonly ofSection: ReadonlyMap<Section, Node>;
}

/** Union-find. */
class Families {
  private readonly parents = new Map<Section, Section>();

  headOf(section: Section): Section {
    let head = section;
    for (let up = this.parents.get(head); up; up = this.parents.get(head)) head = up;
    if (head !== section) this.parents.set(section, head);
    return head;
  }

  join(sections: readonly Section[]): void {
    if (sections.length < 2) return;
    const head = this.headOf(sections[0]);
    for (const section of sections) {
      const other = this.headOf(section);
      if (other !== head) this.parents.set(other, head);
    }
  }
}

export function paddedSize({ size, alignment }: Pick<Section, "size" | "alignment">): number {
  const step = Math.max(alignment, 1);
  return Math.min(Math.max(Math.ceil(size / step) * step, 1), 2 ** 31);
}

/** Nodes are numbered in the order of the profiles, which no path or thread can change. */
export function makeNodes(
  matches: readonly Match[],
  twinsOf: (hot: ReadonlySet<Section>) => Section[][],
): Nodes {
  const found = matches.flatMap(({ definitions }) => definitions);
  const families = new Families();
  const hot = new Set<Section>();
  for (const definitions of found) {
    for (const { section } of definitions) hot.add(section);
    if (definitions.length > 1) families.join(definitions.map(({ section }) => section));
  }
  const twins = twinsOf(hot);
  for (const sections of twins) families.join(sections);

  const list: Node[] = [];
  const ofSection = new Map<Section, Node>();
  const byHead = new Map<Section, Node>();
  const add = (section: Section, name: string): void => {
    if (ofSection.has(section)) return;
    const head = families.headOf(section);
    const node = byHead.get(head) ?? newNode(list.length, name);
    if (node.id === list.length) list.push(node);
    byHead.set(head, node);
    ofSection.set(section, node);
    node.sections.push(section);
    node.size = Math.max(node.size, paddedSize(section));
  };
  for (const definitions of found) for (const { section, name } of definitions) add(section, name);
  for (const sections of twins) for (const section of sections) add(section, "");
  return { list, ofSection };
}

export function newNode(id: number, name: string): Node {
  return {
    id,
    name,
    sections: [],
    isColdPart: isColdPart(name),
    size: 1,
    entries: 0,
    computed: 0,
    hottestBlock: 0,
    time: 0,
    ran: false,
  };
}

export function countOf(node: Node, useMaxCount: boolean): number {
  return Math.max(node.entries, node.computed, useMaxCount ? node.hottestBlock : 0);
}

/** Its count; but code that was seen running never weighs nothing. */
export function weightOf(node: Node, useMaxCount: boolean): number {
  return Math.max(countOf(node, useMaxCount), Number(node.ran));
}
