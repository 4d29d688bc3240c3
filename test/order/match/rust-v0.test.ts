import { expect } from "vitest";
import { demangleRustV0, inPlainRust } from "../../../lib/order/match/rust-v0";
import { test } from "../../support/sandbox";

const SOURCE = `
  use std::hint::black_box;
  pub struct Grid<const N: usize, const B: bool>([u8; N]);
  pub trait Area { fn area(&self) -> usize; }
  impl<const N: usize, const B: bool> Area for Grid<N, B> { #[inline(never)] fn area(&self) -> usize { self.0.len() } }
  impl Grid<3, true> { #[inline(never)] fn new() -> Self { Grid([1; 3]) } }
  #[inline(never)] fn größe<T: ?Sized>(x: &T) -> usize { size_of_val(x) }
  #[inline(never)] fn unused_elsewhere() -> usize { 7 }
  fn main() {
    let call: &dyn for<'a> Fn(&'a u8) -> (u8,) = &|x| (*x,);
    let pointer: Option<unsafe extern "C" fn(*mut i32) -> !> = None;
    black_box(Grid::new().area() + größe(call) + größe(&pointer) + größe("") + unused_elsewhere());
  }`;

function build(box) {
  box.needs("rustc", "llvm-cxxfilt-19");
  box.write({ "app.rs": SOURCE });
  box.run("rustc --edition 2021 -C symbol-mangling-version=v0 app.rs");
  return box
    .symbols("app")
    .map(({ name }) => name)
    .filter((name) => /^_R\w+$/.test(name));
}

test("every symbol of a Rust program demangles as it does in LLVM and in binutils", ({ box }) => {
  const symbols = build(box);
  expect(symbols.length).toBeGreaterThan(10);
  box.write({ symbols: symbols.join("\n") });
  for (const tool of ["llvm-cxxfilt-19", "c++filt"]) {
    const theirs = box.run(`${tool} < symbols`).trim().split("\n").map(inPlainRust);
    expect(symbols.map(demangleRustV0), tool).toEqual(theirs);
  }
});

test.for(["llvm-cxxfilt-19", "c++filt"])(
  "a profile of names from %s finds its functions",
  (tool, { box }) => {
    const hot = build(box).filter(
      (name) => /4area|3new|_3appu/.test(name) && name.includes("3app"),
    );
    expect(hot.length).toBeGreaterThan(4);
    box.write({ hot: `${hot.join("\n")}\n` });
    const ordered = box.run(`${tool} < hot | sed 's/^/app::main;/; s/$/ 5/' > profile
    tsreorder order app --profile profile --format lld`);
    expect(ordered.split("\n")).toEqual(expect.arrayContaining(hot));
    expect(ordered).not.toContain("unused_elsewhere");
  },
);

test.for([
  "_R",
  "_RNvC3app",
  "_RNvC9app",
  "_RB_",
  "_RNvB_1f",
  `_RIC1a${"S".repeat(9999)}hE`,
  "_RNvC1au3a_9",
  "_READ",
])("malformed symbol %# is left alone", (symbol) => expect(demangleRustV0(symbol)).toBeUndefined());
