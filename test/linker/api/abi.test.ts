// The ABI is declared twice in this project, in C and in TypeScript. Both must agree with binutils.

import { readFileSync } from "node:fs";
import { expect } from "vitest";
import * as abi from "../../../lib/linker/api/abi";
import { root, type Sandbox, test } from "../../support/sandbox";

const HEADER = `${process.env.BINUTILS_INCLUDE ?? "/usr/include"}/plugin-api.h`;

/** The header's constants of one prefix, with the values that a compiler gives them. */
function constants(box: Sandbox, prefix: string) {
  box.needs(HEADER);
  const code = readFileSync(HEADER, "utf8").replace(/\/\*.*?\*\//gs, "");
  const names = new Set(code.match(new RegExp(`\\b${prefix}\\w+`, "g")));
  const prints = [...names].map((name) => `printf("${name.slice(prefix.length)} %d\\n", ${name});`);
  box.write({
    "a.c": `#include <stdio.h>\n#include <stdint.h>\n#include "${HEADER}"\nint main() { ${prints.join("")} }`,
  });
  const lines = box.run("gcc a.c && ./a.out").trim().split("\n");
  return Object.fromEntries(lines.map((line) => [line.split(" ")[0], Number(line.split(" ")[1])]));
}

/** A newer header has tags past our last, which the shim passes over. */
function knownTags(box: Sandbox) {
  const last = Math.max(...Object.values(abi.TAGS));
  return Object.fromEntries(Object.entries(constants(box, "LDPT_")).filter(([, n]) => n <= last));
}

test("every tag has the header's number, a binding and a line in the manual", ({ box }) => {
  const tags = knownTags(box);
  expect(abi.TAGS).toEqual(tags);
  const code = box.run(
    `cd '${root}'; cat native/shim/*.c $(ls lib/linker/api/*.ts | grep -v abi.ts)`,
  );
  const manual = readFileSync(`${root}/docs/plugin-api.md`, "utf8");
  for (const name of Object.keys(tags)) {
    expect(code).toMatch(new RegExp(`(TAG_|TAGS\\.|")${name}\\b`));
    if (name !== "NULL") expect(manual).toContain(`\`${name}\``);
  }
});

test.for([
  ["LDPS_", abi.STATUSES],
  [
    "LDPO_",
    abi.OUTPUT_KINDS.map(
      (kind) => ({ relocatable: "rel", executable: "exec", shared: "dyn" })[kind] ?? kind,
    ),
  ],
  ["LDPL_", abi.MESSAGE_LEVELS],
  ["LDPK_", abi.SYMBOL_KINDS],
  ["LDPV_", abi.VISIBILITIES],
  ["LDST_", abi.SYMBOL_TYPES],
  ["LDSSK_", abi.SECTION_KINDS],
  ["LDPR_", abi.RESOLUTIONS],
] as [string, string[]][])("%s values are the header's", ([prefix, names], { box }) => {
  expect(Object.fromEntries(names.map((name, at) => [name.toUpperCase(), at]))).toEqual(
    constants(box, prefix),
  );
});

test("the shim's numbers and structures are the header's", ({ box }) => {
  const structs = {
    "transfer_entry ld_plugin_tv": ["tag tv_tag", "value tv_u"],
    "input_file ld_plugin_input_file": ["name", "fd", "offset", "size filesize", "handle"],
    "section ld_plugin_section": ["handle", "index shndx"],
    "symbol ld_plugin_symbol": [
      "name",
      "version",
      "kinds def",
      "visibility",
      "size",
      "comdat_key",
      "resolution",
    ],
  };
  const pairs = [
    ...Object.keys(knownTags(box)).map((name) => [`TAG_${name}`, `LDPT_${name}`]),
    ...[
      "STATUS_OK LDPS_OK",
      "STATUS_ERR LDPS_ERR",
      "LEVEL_FATAL LDPL_FATAL",
      "API_LEVEL_HIGHEST LAPI_V1",
    ].map((pair) => pair.split(" ")),
    ...Object.entries(structs).flatMap(([names, fields]) => [
      names.split(" ").map((name) => `sizeof(struct ${name})`),
      ...fields.map((field) =>
        names
          .split(" ")
          .map((name, at) => `offsetof(struct ${name}, ${field.split(" ")[at] ?? field})`),
      ),
    ]),
  ];
  const asserts = pairs.map(
    ([ours, theirs]) => `_Static_assert((long)${ours} == (long)${theirs}, "${ours}");\n`,
  );
  box.write({
    "a.c": `#include "${root}/native/shim/abi.h"\n#include "${HEADER}"\n${asserts.join("")}`,
  });
  expect(box.try("gcc -fsyntax-only a.c")).toMatchObject({ status: 0, stderr: "" });
});

test("tags that this version does not know are ignored", ({ box }) => {
  box.needs(HEADER);
  box.write({
    "s.cjs": `module.exports = (l) => l.message("info", [l.name, l.outputName, l.offers("GET_VIEW")].join());`,
    "linker.c": `#include <dlfcn.h>\n#include <stdint.h>\n#include <stdio.h>\n#include "${HEADER}"
      static ld_plugin_cleanup_handler cleanup;
      static enum ld_plugin_status keep(ld_plugin_cleanup_handler h) { cleanup = h; return LDPS_OK; }
      static enum ld_plugin_status say(int level, const char *format, const char *text) { printf(format, text); return LDPS_OK; }
      int main(int n, char **v) {
        struct ld_plugin_tv tv[] = { { 999, { .tv_val = 1 } }, { LDPT_MESSAGE, { .tv_message = (void *)say } },
          { LDPT_OPTION, { .tv_string = "script=s.cjs" } }, { LDPT_GET_API_VERSION + 1, { .tv_val = 1 } },
          { LDPT_OUTPUT_NAME, { .tv_string = "out" } }, { LDPT_REGISTER_CLEANUP_HOOK, { .tv_register_cleanup = keep } }, { LDPT_NULL } };
        return ((ld_plugin_onload)dlsym(dlopen(v[1], RTLD_NOW), "onload"))(tv) || cleanup(); }`,
  });
  expect(box.run('gcc linker.c && ./a.out "$PLUGIN"')).toBe("unknown,out,false");
});
