// The layout that a recorded profile brings along.

import { createHash } from "node:crypto";
import { expect } from "vitest";
import { withLayout } from "../../../lib/order/plan/profile-layout";
import { ProfileBuilder } from "../../../lib/profile/builder";
import { encodeProfile } from "../../../lib/profile/formats/recorded/writer";
import { readProfile } from "../../../lib/profile/read";
import { functions, mainCalling } from "../../support/programs";
import { test, withPlugin } from "../../support/sandbox";

test("a change to the default layout comes with a new revision", () => {
  const builder = new ProfileBuilder("p");
  for (let n = 0; n < 900; n++) builder.setSize(builder.functionId(`f${n}`), 20 + ((n * n) % 3001));
  for (let w = 0; w < 300; w++) {
    builder.addWindow(
      [...new Set(Array.from({ length: 40 }, (_, n) => (w * 7 + n * n * (1 + (w % 5))) % 900))],
      1 + (w % 3),
    );
  }
  const { method, order } = withLayout(builder.build()).layout ?? {};
  expect([method, createHash("sha1").update(String(order)).digest("hex")]).toEqual([
    "temporal 2",
    "45459052f562bf41586513e1e8e27a92d474cd57",
  ]);
});

test("a stored layout is used only by its own revision, on the program that it fits", async ({
  box,
}) => {
  const names = Array.from({ length: 400 }, (_, n) => `f${n}`);
  box.write({ "lib.c": functions(names), "main.c": mainCalling(names) });
  box.run(
    "gcc -ffunction-sections -c *.c; gcc lib.o main.o -o before; tsreorder record -o p -- ./before",
  );
  const profile = await readProfile(box.path("p"));
  const { method, order } = profile.layout;
  const link = (changes: object) => {
    box.write({ q: encodeProfile({ ...profile, ...changes }) });
    box.run(`gcc lib.o main.o ${withPlugin(["profile=q"])} -o app`);
    return box.order("app", names);
  };
  const backwards = order.slice().reverse();
  const usual = link({});
  expect(link({ layout: undefined })).toEqual(usual);
  expect(link({ layout: { method, order: backwards } })).toEqual([...usual].reverse());
  expect(link({ layout: { method: "temporal 0", order: backwards } })).toEqual(usual);
  const grown = profile.functions.map((each) => ({ ...each, size: 3 * each.size }));
  expect(link({ functions: grown, layout: { method, order: backwards } })).toEqual(
    link({ functions: grown, layout: undefined }),
  );
});
