// Code that symbols mark as a range stays in it. Each program tests its own addresses.

import { describe, expect } from "vitest";
import { ALL, functions, HOT, HOT_PROFILE } from "../../support/programs";
import { test } from "../../support/sandbox";
import { addressesIn, LINKS, linkBoth, ORDERING_FILES } from "../../support/ways";

const label = (name: string) => `__asm__(".text\\n.globl ${name}\\n${name}:");`;
const stub = (name: string) => `void ${name}(void) {}`;

function main(begin: string, end: string, isOutsiderOut = true) {
  return `extern char ${begin}[], ${end}[]; int ${[...ALL, "outside"].map((n) => `${n}(int)`)};
    static int in(int f(int)) { return (char *)f >= ${begin} && (char *)f < ${end}; }
    int main(int n, char **v) { return !(${ALL.map((name) => `in(${name})`).join(" && ")}
      && (${+!isOutsiderOut} || !in(outside))); }`;
}

describe.each([...LINKS, ...ORDERING_FILES])("$name", (way) => {
  test.for([
    ["labels", label, "lib_text_start", "lib_text_end"],
    ["empty functions", stub, "libFirst", "libLast"],
    ["labels of any name", label, "alpha", "omega"],
  ] as const)(
    "keeps a library between its first and last object's %s",
    ([, mark, begin, end], { box }) => {
      box.write({
        "first.c": mark(begin),
        // The function that a label stands at stays first.
        "lib.c": functions(["leader", ...ALL]),
        "last.c": mark(end),
        "other.c": functions(["idle", "outside"]),
        "main.c": main(begin, end),
        "hot.txt": `${HOT_PROFILE}h3 outside 100\n`,
      });
      box.run("gcc -O1 -ffunction-sections -w -c *.c");
      linkBoth(box, way, "gcc main.o first.o lib.o last.o other.o {}");
      box.run("./plain; ./app");
      if (LINKS.includes(way) && way.linker !== "lld" && begin !== "alpha")
        expect(box.together("app", HOT)).toBe(true);
    },
  );

  test.for(["-function-sections", ""])("keeps OCaml's runtime working: %s", (flag, { box }) => {
    box.needs("ocamlopt");
    box.write({
      "m.ml": `let[@inline never] add x y = x + y
        let[@inline never] idle x = x * 7
        let rec deep n = if n < 0 then 0 else 1 + deep (n + 1)
        let () = let k = Array.length Sys.argv in
          let f = Sys.opaque_identity (fun y -> add k y) in
          ignore (f 1, deep (-1), Sys.opaque_identity idle, Marshal.to_string f [Marshal.Closures]);
          if k > 1 then (try ignore (deep 0) with Stack_overflow -> ())`,
    });
    const build = `ocamlopt ${flag} m.ml`;
    box.run(`${build} -o first; tsreorder record -o hot.txt -- ./first`);
    box.run(`echo 'f() { ${build} -ccopt "\${*:1:$#-2}" "\${@: -2}"; }' > f.sh`);
    linkBoth(box, way, ". f.sh; f {}");
    box.run("ulimit -s 8192; ./app; ./app overflow");
    if (!flag || !(LINKS.includes(way) || way.linker === "lld")) return;
    const at = addressesIn(box, "app");
    const isHot = (pattern: RegExp) => {
      const address = at[Object.keys(at).find((name) => pattern.test(name)) ?? ""];
      return address >= at.caml_hot__code_begin && address < at.caml_hot__code_end;
    };
    expect([/^camlM__add/, /^camlM__deep/, /^camlM__idle/].map(isHot)).toEqual([true, true, false]);
  });
});

test.for(LINKS)("$name keeps the code before the linker's etext", (way, { box }) => {
  box.write({
    "lib.c": functions([...ALL, "outside"]),
    "main.c": main("__executable_start", "etext", false),
    "hot.txt": HOT_PROFILE,
  });
  linkBoth(box, way, "gcc -O1 -ffunction-sections main.c lib.c {}");
  box.run("./plain; ./app");
  expect(box.together("app", HOT)).toBe(true);
});

test.for(LINKS)(
  "$name keeps together assembly that runs on into the next section",
  (way, { box }) => {
    const part = (name: string, code: string) =>
      `.section .text.${name},"ax"; .globl ${name}; .type ${name}, @function; ${name}: ${code}; .size ${name}, .-${name}\n`;
    box.write({
      "a.s": `${part("h2", "ret")}${part("add2", "inc %edi")}${part("h1", "lea 1(%rdi), %eax; ret")}${part("c1", "ud2")}${part("h3", "jmp h1")}
      .section .note.GNU-stack,"",@progbits\n`,
      "main.c": "int add2(int); int main(void) { return add2(1) != 3; }",
      "hot.txt": HOT_PROFILE,
    });
    linkBoth(box, way, "gcc main.c a.s {}");
    box.run("./app");
    expect(box.together("app", ["add2", "h1"])).toBe(true);
    expect(box.together("app", ["h2", "h3"])).toBe(true);
  },
);
