// Interpreters that do more with their labels than jump to them. Each prints something that shows it.

const HEAD = `#include <stdio.h>
  #include <stdlib.h>
  #include <string.h>
  #define F __attribute__((noinline))
  #define NEXT goto *table[*p++ & 3]
  #define TABLE static void *const table[] = {&&a, &&b, &&c, &&end}
  #define AT(label) ((char *)(label))
  void *const *volatile published; void *volatile kept; volatile long seen;
  void show(void *const *); void note(void *); void noteSeventh(long, long, long, long, long, long, void *);
  void showThrough(void *const **);`;

/** In an object of their own, so that no compiler looks into them. */
export const OBSERVERS = `#include <stdio.h>
  static char *first;
  void note(void *label) { if (!first) first = label; printf("%ld ", (long)((char *)label - first)); }
  void show(void *const *table) { for (int i = 0; i < 4; i++) note(table[i]); }
  void showThrough(void *const **table) { show(*table); }
  void noteSeventh(long a, long b, long c, long d, long e, long f, void *label) { note(label); }`;

/** `run` does `before`, and then has handlers a, b and c, of which the trained input leaves out c. */
export function interpreter(before: string, inHandlers = "", after = "", table = "TABLE;") {
  return `${HEAD}
    F long run(const char *p, int n) {
      ${table} long x = n; ${before};
      NEXT;
      a: ${inHandlers}; x += 3; NEXT;
      c: puts("c"); printf("%ld", x); x -= 7; ${inHandlers}; NEXT;
      b: ${inHandlers}; x *= 5; NEXT;
      end: return x;
    }
    int main(int n, char **v) { printf("%ld\\n", run(v[1], n)); ${after}; }`;
}

export const ONLY_JUMPS = interpreter("");

export const OBSERVED: Record<string, string> = {
  "publishes its table": interpreter("published = table", "", "show(published)"),
  "passes its table on": interpreter("show(table)"),
  "passes its table on from a handler": interpreter("", "show(table)"),
  "passes on a variable that holds its table": interpreter(
    "void *const *own = table; showThrough(&own)",
  ),
  "passes a label on": interpreter("", "note(table[*p & 3])"),
  "passes a label on the stack": interpreter("", "noteSeventh(1, 2, 3, 4, 5, 6, table[*p & 3])"),
  "passes on the label that it came by": interpreter(
    "void *last;\n#undef NEXT\n#define NEXT goto *(last = table[*p++ & 3])\n",
    "note(last)",
  ),
  "subtracts labels": interpreter("", "x += AT(table[*p & 3]) - AT(table[n & 1])"),
  "compares labels": interpreter("", "x += table[*p & 3] < table[n & 3]"),
  "indexes its table from 1": interpreter("", "note(table[(long)(*p & 3 | 1) - 1])"),
  "copies its table": interpreter("void *copy[4]; memcpy(copy, table, sizeof copy); show(copy)"),
  "has a pointer to its table in data": interpreter(
    "static void *const *volatile pointer = table; show(pointer)",
  ),
  "counts from a label in its table": interpreter(
    `static const int offsets[] = {0, &&b - &&a, &&c - &&a, &&end - &&a};
    if (n > 1) goto *(AT(table[n - 2]) + offsets[*p++ & 3])`,
  ),
  "keeps one label beside the others' distances": interpreter(
    "published = (void *)&ops; void *table[4]; for (int i = 0; i < 4; i++) table[i] = AT(*published) + ops.offsets[i]",
    "",
    "",
    "static const struct { void *base; int offsets[4]; } ops = {&&a, {0, &&b - &&a, &&c - &&a, &&end - &&a}};",
  ),
  "passes its table on from its cold part": interpreter(
    "void seldom(void) __attribute__((cold))",
    "if (x > 20) { seldom(); show(table); }",
    "} void seldom(void) { seen++",
  ),
};

const NO_PIE = "gcc -O2 -fno-pie";

/** Each hides what it does with its labels, but only in one build. */
export const HIDDEN: [what: string, build: string, source: string][] = [
  [
    "counts from its first byte, and jumps through a thunk",
    `${NO_PIE} -mindirect-branch=thunk`,
    `long run(const char *p, long x) {
      static const int offsets[] = {0, &&a - &&first, &&b - &&first, &&end - &&first};
      first: goto *(&&first + offsets[*p++ & 3]);
      a: x += 3; goto first;
      b: x *= 5; goto first;
      end: return x;
    }`,
  ],
  [
    "returns a label through a thunk",
    `${NO_PIE} -mfunction-return=thunk`,
    `${HEAD} void *run(const char *p, long n) { TABLE; if (!p) return table[n]; NEXT;
      a: seen += 3; NEXT; b: seen *= 5; NEXT; c: seen--; NEXT; end: return 0; }`,
  ],
  [
    "reads its table by the address of the array after it",
    NO_PIE,
    `${interpreter("x += AT(table[seen + 4]) - AT(table[(long)n + 4])")} const long after[4] = {1, 2, 3, 4};`,
  ],
  [
    "keeps a label in a struct, and passes on a later field",
    "gcc -O2",
    interpreter(
      "struct { void *next; long link; } frame;\n#undef NEXT\n#define NEXT frame.next = table[*p++ & 3]; noteSeventh((long)&frame.link, 0, 0, 0, 0, 0, 0); goto *frame.next\n",
    ),
  ],
  [
    "passes a label in a preserved register",
    "clang-19 -O2 -fno-pie",
    interpreter("__attribute__((preserve_none)) void take(void *); take(table[n])"),
  ],
];

/** Nothing here is a reason to leave a table behind. */
export const HARMLESS: [what: string, build: string, source: string][] = [
  [
    "a constant with no symbol beside the table",
    "clang-19 -O2 -fno-pie",
    interpreter("", "x += scale(p[0])").replace(
      "F long run",
      `static long scale(int unit) { switch (unit) { case 0: return 1; case 1: return 60; case 2: return 3600; case 3: return 86400; default: return 0; } }
      F long run`,
    ),
  ],
  [
    "an array of functions beside the table",
    NO_PIE,
    interpreter(
      "static int (*const calls[])(int) = {abs, putchar, ffs}",
      "x += calls[p[0] & 2](x)",
    ),
  ],
];
