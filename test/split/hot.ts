import type { Sandbox } from "../support/sandbox";

function make(box: Sandbox) {
  box.write({
    "hot.c": `int puts(const char *);
      int hot(int x) { if (__builtin_expect(x < 0, 1)) { puts("a"); puts("b"); } return x * 2 + VALUE; }`,
    "main.c": `int hot(int), printf(const char *, ...);
      int main(int n) { if (__builtin_expect(n > 5, 1)) { printf("a"); printf("b"); } return printf("%d\\n", hot(n)) < 0; }`,
  });
  box.run(`cc() { gcc -O2 -ffunction-sections -c "$@"; }
    cc main.c; cc -DVALUE=100 hot.c; cc -DVALUE=200 hot.c -o other.o; gcc main.o hot.o -o trained
    tsreorder record --blocks -o app.profile -- ./trained`);
}

let made: Record<string, Buffer> | undefined;

/** main.o prints 102 with hot.o, and 202 with other.o. app.profile fits main.o and hot.o. */
export function compileHot(box: Sandbox) {
  if (!made) make(box);
  const names = ["hot.c", "main.o", "hot.o", "other.o", "app.profile"];
  made ??= Object.fromEntries(names.map((name) => [name, box.bytes(name)]));
  box.write(made);
}
