// The shape of the shim's source.

import { readdirSync, readFileSync } from "node:fs";
import { join, parse } from "node:path";
import { expect } from "vitest";
import { root, test } from "../../support/sandbox";

const folder = join(root, "native", "shim");
const files = readdirSync(folder).map((file) => ({
  unit: parse(file).name,
  text: readFileSync(join(folder, file), "utf8"),
}));

test("the shim's files include each other one way only", ({ box }) => {
  const uses = files.flatMap(({ unit, text }) =>
    Array.from(text.matchAll(/^#include "(\w+)\.h"/gm), ([, used]) => `${unit} ${used}\n`),
  );
  box.write({ uses: uses.join("") });
  expect(box.run("tsort uses")).toMatch(/^shim\n.*\nabi\n/s);
});

test("the shim knows no plugin's options", () => {
  expect(files.filter(({ text }) => /"[a-z_]+="/.test(text)).map(({ unit }) => unit)).toEqual([]);
});
