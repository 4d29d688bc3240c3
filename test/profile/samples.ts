// Small profiles of each text format, and ways to look at what was read.

import { readProfile } from "../../lib/profile/read";

export const TEXTS = {
  callgrind: `version: 1
creator: callgrind-3.19.0
positions: instr line
events: Ir
ob=(1) /bin/app
fl=(1) app.c
fn=(1) main
0x1000 10 5
cfn=(2) größe
calls=3 +256 20
+16 * 90
fn=(2)
0x1100 20 90
totals: 95
`,
  "call list": "main größe 3\ngröße next 12\n",
  folded: "main;größe 3\nmain;größe;next 12\n",
  fdata: "1 main 10 1 größe 0 0 3\n1 größe 4 1 größe 20 1 7\n",
  "perf script": `app 812 70.000100: 250 cycles:
\t            1104 größe+0x4 (/bin/app)
\t            1010 main+0x10 (/bin/app)

app 812 70.000200: 250 cycles:
\t            1002 main+0x2 (/bin/app)

`,
};

export function read(box, contents, options = {}) {
  box.write({ input: contents });
  return readProfile(box.path("input"), options);
}

/** `caller>callee` to the count, or to another column. */
export function calls(profile, column = "count") {
  const { from, to } = profile.calls;
  const name = (id) => profile.functions[id].name;
  return Object.fromEntries(
    [...from].map((id, i) => [`${name(id)}>${name(to[i])}`, profile.calls[column][i]]),
  );
}

/** Each function's name to one of its fields. */
export function field(profile, key) {
  return Object.fromEntries(profile.functions.map((each) => [each.name, each[key]]));
}

export function names(profile, ids) {
  return [...ids].map((id) => profile.functions[id].name);
}

export function blocksOf(profile, name: string) {
  return profile.blocks?.get(profile.functions.findIndex((each) => each.name === name));
}
