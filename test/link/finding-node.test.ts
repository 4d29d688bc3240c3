// The front and the plugin look for Node in the same way.

import { expect } from "vitest";
import { compileSample, HOT } from "../support/programs";
import { test, withPlugin } from "../support/sandbox";
import { throughFront } from "../support/ways";

test.for([
  ["the plugin", withPlugin(["profile=hot.txt"])],
  ["the front", throughFront("lld", "profile=hot.txt")],
])("%s passes over a relative entry of PATH, and a folder named node", ([, flags], { box }) => {
  compileSample(box);
  box.write({ node: "#!/bin/sh\nexit 1\n" });
  box.run(`chmod +x node; mkdir -p decoy/node
    PATH=.::$PWD/decoy:$PATH TSREORDER_HOST=child gcc lib.o main.o -o app ${flags}`);
  expect(box.together("app", HOT)).toBe(true);
});
