// Interpreters with computed gotos, and what else programs do with their labels.

import { distance, type Lookup, lookup, type Machine } from "./dispatch";
import { MARKS, type Piece, type Writer } from "./writer";

/** An expression for the label of an opcode. */
type LabelOf = Lookup["labelOf"];

/** Opcodes that only go forward. The last opcode stops, and stands twice since one may be skipped. */
function bytecode(w: Writer, { id, labels }: Machine): { declaration: string; length: number } {
  const stop = labels.length - 1;
  const opcodes = [...w.several(8, 24, () => w.between(0, stop - 1)), stop, stop];
  return { declaration: `unsigned char ${id}_code[] = {${opcodes}};`, length: opcodes.length };
}

/** A statement that puts a fact about labels into the checksum. It works wherever `labelOf` does. */
function observation(w: Writer, machine: Machine, labelOf: LabelOf, maySubtract: boolean): string {
  const { id, labels } = machine;
  const any = (): string => labelOf(w.below(labels.length));
  const equality = [
    () => `note(${any()} == ${any()});`,
    // With a copy that was stored by an earlier call, or by another function.
    () => `note(${id}_seen == ${any()}); ${id}_seen = ${any()};`,
    // From a label back to its opcode, as PostgreSQL's ExecEvalStepOp does.
    () => `{ void *wanted = ${any()};
    for (U n = 0; n < ${labels.length}; n++) if (${labelOf("n")} == wanted) note(n); }`,
  ];
  const arithmetic = [
    () => `note(${distance(any(), any())});`,
    () => `note((U)${any()} < (U)${any()});`,
  ];
  return w.pick(maySubtract ? [...equality, ...arithmetic] : equality)();
}

/** As `observation`, against a label that the code itself names. */
function observationInCode(
  w: Writer,
  { id, labels }: Machine,
  labelOf: LabelOf,
  maySubtract: boolean,
): string {
  const [label, found] = [w.pick(labels), labelOf(w.below(labels.length))];
  const equality = [
    `note(${found} == ${label});`,
    `note(${id}_seen == ${label}); ${id}_seen = ${found};`,
    `note(${id}_seen == ${found}); ${id}_seen = ${label};`,
  ];
  const arithmetic = [`note(${distance(found, label)});`];
  return w.pick(maySubtract ? [...equality, ...arithmetic] : equality);
}

function machineOf(w: Writer): Machine {
  return { id: w.name("_vm"), labels: w.several(4, 8, (at) => `&&op${at}`) };
}

export function interpreter(w: Writer): Piece {
  const name = w.name(MARKS["computed gotos"]);
  const machine = machineOf(w);
  const { id, labels } = machine;
  const { outside, inside, labelOf, exported, subtracts } = lookup(w, machine);
  // A label in a .cold part is at a distance from the others that the linker chooses.
  const hasColdLabels = !subtracts && w.oneIn(3);
  // Direct threading: the caller turns the opcodes into labels beforehand.
  const threaded = w.oneIn(2) ? exported : undefined;
  const fetch = w.pick(["code[at++]", "code[at++]", "*code++"]);
  const jump = (): string => `goto *${threaded ? fetch : labelOf(fetch)};`;
  const next = w.oneIn(4) ? () => "goto next;" : jump;
  const observes = w.oneIn(2);

  const extra = (): string => {
    if (hasColdLabels && w.oneIn(3)) return "x = rare(x);";
    if (!observes || !w.oneIn(3)) return "";
    return w.pick([observation, observationInCode])(w, machine, labelOf, !hasColdLabels);
  };
  const skip = (): string => (w.oneIn(5) ? `if (${w.below(2)}) (void)${fetch};` : "");
  const handlers = labels
    .slice(0, -1)
    .map((_, at) => `op${at}: ${extra()} ${w.statements()} ${skip()} ${next()}`);
  const { declaration, length } = bytecode(w, machine);
  const step = threaded ? "void *const" : "const unsigned char";

  const caller = [`U start = ${w.below(length)};`];
  if (threaded) {
    const outsideLabelOf: LabelOf = (opcode) => threaded.labelOf(opcode, "result");
    caller.push(
      `U result = ${name}(0, 0); void *code[${length}];`,
      `for (U n = 0; n < ${length}; n++) code[n] = ${outsideLabelOf(`${id}_code[n]`)};`,
      w.oneIn(2) ? observation(w, machine, outsideLabelOf, !hasColdLabels) : "",
    );
  }
  const code = `${declaration} void *${id}_seen;
${outside}
${w.apart()} U ${name}(${step} *code, U x) {
  U at = 0;
  ${inside}
  ${threaded ? `if (!code) { ${threaded.publish} }` : ""}
  next: ${jump()}
  ${handlers.join("\n  ")}
  op${labels.length - 1}: return x;
}
${w.apart()} U ${id}_run(U x) {
  ${caller.join("\n  ")}
  return ${name}(${threaded ? "code" : `${id}_code`} + start, x);
}`;
  return { code, call: `${id}_run(x)` };
}

/** It needs no frame and starts with a label, which optimisation then leaves at its first byte. */
export function labelAtFirstByte(w: Writer): Piece {
  const name = w.name(MARKS["computed gotos"]);
  const machine = machineOf(w);
  const { id, labels } = machine;
  const distances = labels.map((label) => `(int)${distance(label, labels[0])}`);
  const target = w.pick([
    `(void *)((char *)${labels[0]} + offsets[*code++])`,
    "(void *)((char *)base + offsets[*code++])",
    "(void *)((char *)table[zero] + offsets[*code++])",
    "table[*code++]",
  ]);
  const handlers = labels
    .slice(0, -1)
    .map((_, at) => `op${at}: ${w.arithmetic()} goto *${target};`);
  const { declaration, length } = bytecode(w, machine);
  const code = `${declaration}
${w.apart()} U ${name}(const unsigned char *code, U x) {
  static const int offsets[] = {${distances}};
  ${target.includes("table") ? `static void *const table[] = {${labels}};` : ""}
  ${target.includes("base") ? `static void *volatile base = ${labels[0]};` : ""}
  ${handlers.join("\n  ")}
  op${labels.length - 1}: return x;
}`;
  return { code, call: `${name}(${id}_code + ${w.below(length)}, x)` };
}
