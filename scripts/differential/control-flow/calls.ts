// Calls that do not simply return: through pointers, in tail position, and left by a long jump.

import type { Piece, Writer } from "./writer";

/** Each function compares its own address, and its neighbour's, with those in a table. */
export function functionPointers(w: Writer): Piece {
  const table = w.name("_pointers");
  const names = w.several(2, 4, () => w.name("_pointee"));
  const any = (): string => `${table}[${w.below(names.length)}]`;
  const heads = names.map((name) => `${w.apart()} U ${name}(U x)`);
  const functions = heads.map(
    (head, at) => `${head} {
  note(${any()} == ${names[at]}); ${w.statements()}
  note(${table}_last == ${w.pick(names)}); ${table}_last = ${names[at]};
  return x;
}`,
  );
  const code = `${heads.join(";\n")};
static U (*${w.pick(["const", "volatile"])} ${table}[])(U) = {${names}};
U (*${table}_last)(U);
${functions.join("\n")}`;
  return { code, call: `${any()}(x)` };
}

/** Functions that hand over to each other, by name and through a table, until the fuel is used up. */
export function tailCalls(w: Writer): Piece {
  const table = w.name("_tails");
  const names = w.several(2, 4, () => w.name("_tail"));
  const callee = (): string => w.pick([w.pick(names), `${table}[${w.below(names.length)}]`]);
  const heads = names.map((name) => `${w.apart()} U ${name}(U x, U fuel)`);
  const functions = heads.map(
    (head) => `${head} {
  if (!fuel) return ${w.pick(["x", "rare(x)"])};
  ${w.statements()}
  if (${w.below(3)}) return ${callee()}(x, fuel - 1);
  return ${callee()}(x + ${w.constant()}, fuel - 1);
}`,
  );
  const code = `${heads.join(";\n")};
static U (*const ${table}[])(U, U) = {${names}};
${functions.join("\n")}`;
  return { code, call: `${names[0]}(x, ${w.between(3, 20)})` };
}

/** With the C library's functions, or with the compiler's, which store the address of a label. */
export function longJumps(w: Writer): Piece {
  const [name, buffer, leave, work] = ["_setjmp", "_buffer", "_leave", "_work"].map((mark) =>
    w.name(mark),
  );
  const [declaration, set, jump] = w.pick([
    [`jmp_buf ${buffer}`, "setjmp", "longjmp"],
    [`void *${buffer}[5]`, "__builtin_setjmp", "__builtin_longjmp"],
  ]);
  const code = `static ${declaration};
static APART __attribute__((${w.pick(["noreturn", "noreturn, cold"])})) void ${leave}(U x) {
  note(x); ${jump}(${buffer}, 1);
}
${w.apart()} U ${work}(U x) { ${w.statements()} if (${w.below(3)} == zero) ${leave}(x); return x; }
${w.apart()} U ${name}(U start) {
  volatile U kept = start, jumps = 0;
  if (${set}(${buffer})) {
    U x = kept; ${w.statements()} kept = x; jumps = jumps + 1;
    if (jumps > ${w.between(0, 3)}) return x;
  }
  U x = kept; ${w.statements()}
  return ${work}(x) + jumps;
}`;
  return { code, call: `${name}(x)` };
}

/** For GCC's C alone. The nested function's address is not taken, so the stack need not be executable. */
export function nonLocalGotos(w: Writer): Piece {
  const name = w.name("_nonlocal");
  const code = `${w.apart()} U ${name}(U x) {
  __label__ early, late;
  APART U nested(U depth) {
    ${w.statements()}
    if (${w.below(5)} == zero) goto early;
    if (${w.below(7)} == zero) goto late;
    return depth ? nested(depth - 1) ^ depth : x;
  }
  note(nested(${w.between(0, 4)})); ${w.statements()}
  return x;
  early: ${w.statements()}
  late: ${w.statements()}
  return x;
}`;
  return { code, call: `${name}(x)` };
}
