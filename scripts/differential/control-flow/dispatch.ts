// The ways in which an interpreter gets from an opcode to its label.

import type { Writer } from "./writer";

/** An interpreter that is being written. */
export interface Machine {
  /** What the names of its helpers start with. */
  readonly id: string;
  /** `&&op0` and so on, by opcode. */
  readonly labels: readonly string[];
}

/** Where the labels are kept, and how one is found. */
export interface Lookup {
  /** Declarations before the interpreter, and in it. */
  readonly outside: string;
  readonly inside: string;
  /** An expression for an opcode's label, within the interpreter. */
  readonly labelOf: (opcode: string) => string;
  /** How another function finds labels, once the interpreter has run `publish`. */
  readonly exported?: {
    readonly publish: string;
    /** `result` is what the interpreter returned then. */
    readonly labelOf: (opcode: string, result: string) => string;
  };
  /** Whether it subtracts labels, which must then all be in one section. */
  readonly subtracts: boolean;
}

export function distance(label: string, base: string): string {
  return `((char *)${label} - (char *)${base})`;
}

function plus(base: string, offset: string): string {
  return `(void *)((char *)${base} + ${offset})`;
}

/** `goto *table[op]`, with a table that is constant, written to, or on the stack. */
function addresses(w: Writer, { id, labels }: Machine): Lookup {
  const rewrite = "void *first = table[0]; table[0] = table[zero]; table[zero] = first;";
  const inside = w.pick([
    `static void *const table[] = {${labels}};`,
    `static void *const table[] = {${labels}};`,
    `static void *table[] = {${labels}}; ${rewrite}`,
    `void *table[] = {${labels}};`,
  ]);
  const copied: Lookup["exported"] = {
    publish: `for (U n = 0; n < ${labels.length}; n++) ${id}_copy[n] = table[n]; return 0;`,
    labelOf: (opcode) => `${id}_copy[${opcode}]`,
  };
  const returned: Lookup["exported"] = {
    publish: "return (U)table;",
    labelOf: (opcode, result) => `((void *const *)${result})[${opcode}]`,
  };
  const stored: Lookup["exported"] = {
    publish: `${id}_table = table; return 0;`,
    labelOf: (opcode) => `${id}_table[${opcode}]`,
  };
  return {
    outside: `void *${id}_copy[${labels.length}]; void *const *${id}_table;`,
    inside,
    labelOf: (opcode) => `table[${opcode}]`,
    exported: inside.startsWith("static") ? w.pick([copied, returned, stored]) : copied,
    subtracts: false,
  };
}

/** `goto *(base + offsets[op])`, with the base in each of the places where a program may keep it. */
function differences(w: Writer, { id, labels }: Machine): Lookup {
  const base = w.pick(labels);
  const type = w.pick(["int", "int", "long"]);
  const distances = labels.map((label) => `(${type})${distance(label, base)}`);
  const offsets = w.pick([
    `static const ${type} offsets[] = {${distances}};`,
    `static const ${type} offsets[] = {${distances}};`,
    `static ${type} offsets[${labels.length}];
  ${distances.map((each, at) => `offsets[${at}] = ${each};`).join(" ")}`,
  ]);
  const [baseDeclaration, baseValue] = w.pick([
    ["", base],
    [`static void *const bases[] = {${base}, ${w.pick(labels)}};`, "bases[zero]"],
    [`static void *volatile base = ${base};`, "base"],
    [`${id}_base = ${base};`, `${id}_base`],
  ]);
  const add = w.pick([plus, plus, (from: string, by: string) => `${id}_add(${from}, ${by})`]);
  return {
    outside: `void *volatile ${id}_base; const ${type} *${id}_offsets;
${w.apart()} void *${id}_add(void *base, long by) { return (char *)base + by; }`,
    inside: `${offsets} ${baseDeclaration}`,
    labelOf: (opcode) => add(baseValue, `offsets[${opcode}]`),
    exported: {
      publish: `${id}_offsets = offsets; return (U)${baseValue};`,
      labelOf: (opcode, result) => add(`(void *)${result}`, `${id}_offsets[${opcode}]`),
    },
    subtracts: true,
  };
}

/** One constant holds the base and the distances, so no instruction names a label. */
function differencesInStruct(w: Writer, { id, labels }: Machine): Lookup {
  const base = w.pick(labels);
  const distances = labels.map((label) => `(int)${distance(label, base)}`);
  const labelIn = (ops: string, opcode: string): string =>
    plus(`${ops}->base`, `${ops}->offsets[${opcode}]`);
  return {
    outside: `struct ${id}_ops { void *base; int offsets[${labels.length}]; };
const struct ${id}_ops *${id}_published;`,
    inside: `static const struct ${id}_ops ops = {${base}, {${distances}}};`,
    labelOf: (opcode) => labelIn("(&ops + zero)", opcode),
    exported: {
      publish: `${id}_published = &ops; return 0;`,
      labelOf: (opcode) => labelIn(`${id}_published`, opcode),
    },
    subtracts: true,
  };
}

/** Some jumps go through a table, and others add a distance to one of its entries. */
function tableAsBase(w: Writer, { labels }: Machine): Lookup {
  const base = w.between(0, labels.length - 1);
  const distances = labels.map((label) => `(int)${distance(label, labels[base])}`);
  return {
    outside: "",
    inside: `static void *const table[] = {${labels}}; static const int offsets[] = {${distances}};`,
    labelOf: (opcode) =>
      w.pick([`table[${opcode}]`, plus(`table[${base} + zero]`, `offsets[${opcode}]`)]),
    subtracts: true,
  };
}

/** No table: the code itself chooses among labels, or among their distances. */
function inCode(w: Writer, { labels }: Machine): Lookup {
  const subtracts = w.oneIn(2);
  const base = w.pick(labels);
  const values = subtracts ? labels.map((label) => distance(label, base)) : labels;
  const choice = values.reduce((others, value, at) => `op == ${at} ? ${value} : ${others}`);
  return {
    outside: "",
    inside: "",
    labelOf: (opcode) =>
      `({ U op = ${opcode}; ${subtracts ? plus(base, `(${choice})`) : choice}; })`,
    subtracts,
  };
}

export function lookup(w: Writer, machine: Machine): Lookup {
  const ways = [
    ...[addresses, addresses, addresses, addresses],
    ...[differences, differences, differences],
    ...[differencesInStruct, differencesInStruct, tableAsBase, inCode],
  ];
  return w.pick(ways)(w, machine);
}
