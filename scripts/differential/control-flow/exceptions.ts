// C++ exceptions on their way up a chain of calls, past destructors and handlers.

import { MARKS, type Piece, type Writer } from "./writer";

function guard(w: Writer, id: string): string {
  return w.oneIn(2) ? `${id}::Guard ${w.name("_guard")}{x};` : "";
}

function raise(w: Writer, id: string): string {
  return `throw ${w.pick([`${id}::Base{x}`, `${id}::Derived(x)`, `${id}::Other{x}`, "x"])};`;
}

/** Some of the types, with the derived class before its base. */
function handlers(w: Writer, id: string): string {
  const ending = (): string =>
    w.pick(["", "", "return x;", "throw;", `if (${w.below(2)}) throw;`, raise(w, id)]);
  const typed = [
    [`const ${id}::Derived &caught`, "caught.value + 1"],
    [`${id}::Base &caught`, "caught.value"],
    [`${id}::Other caught`, "caught.value"],
    ["U caught", "caught"],
  ].filter(() => w.oneIn(2));
  const all = typed.length === 0 || w.oneIn(4) ? [...typed, ["...", "1"]] : typed;
  return all
    .map(([what, value]) => `catch (${what}) { x += ${value}; ${guard(w, id)} ${ending()} }`)
    .join("\n  ");
}

function bodyAround(w: Writer, id: string, callee: string): string {
  const call = (): string => `${guard(w, id)} x = ${callee}(x); ${w.statements()}`;
  const tried = (body: string): string => `try { ${body} }\n  ${handlers(w, id)}`;
  return w.pick([
    call,
    () => tried(call()),
    () => tried(`${guard(w, id)} ${tried(call())} ${call()}`),
    () => `for (U turn = zero; turn < 3; turn++) { ${tried(call())} }`,
  ])();
}

export function exceptions(w: Writer): Piece {
  const id = w.name("_types");
  const names = w.several(3, 5, () => w.name(MARKS.exceptions));
  const [thrower, outermost] = [names[0], names[names.length - 1]];
  const between = names.slice(1, -1).map(
    (name, at) => `${w.apart()} U ${name}(U x) {
  ${guard(w, id)} ${w.statements()}
  ${bodyAround(w, id, names[at])}
  return x;
}`,
  );
  const code = `namespace ${id} {
struct Base { U value; };
struct Derived : Base { Derived(U x) : Base{x} {} virtual ~Derived() { note(value); } };
struct Other { U value; };
struct Guard { U x; ${w.pick(["", "APART"])} ~Guard() { ${w.statement()} note(x); } };
}
${w.apart()} U ${thrower}(U x) {
  ${guard(w, id)} ${w.statements()}
  ${w.several(1, 3, () => `if (${w.below(4)} == zero) ${raise(w, id)}`).join("\n  ")}
  return x;
}
${between.join("\n")}
${w.apart()} U ${outermost}(U x) ${w.pick(["", "noexcept"])} {
  try { ${guard(w, id)} return ${names[names.length - 2]}(x); }
  catch (const ${id}::Base &caught) { return caught.value; }
  catch (...) { return x + ${w.constant()}; }
}`;
  return { code, call: `${outermost}(x)` };
}
