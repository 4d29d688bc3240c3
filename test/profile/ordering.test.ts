import { expect } from "vitest";
import { test, withPlugin } from "../support/sandbox";
import { BUSY, profileWith, SOURCES } from "./sources";

test.for(Object.keys(SOURCES))("%s orders the program that it came from", (source, { box }) => {
  profileWith(box, source);
  const { stderr, status } = box.try(`gcc -fuse-ld=gold app.o -o control
    gcc app.o -o ordered ${withPlugin(["profile=profile", "min_coverage=90"])}; ./ordered`);
  expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
  const idle = ["idle1", "idle2", "idle3"];
  const order = (binary) => box.order(binary, [...BUSY, ...idle]);
  expect(order("control")).toEqual(["inner", "idle1", "middle", "idle2", "outer", "idle3"]);
  expect(order("ordered").slice(idle.length).sort()).toEqual(BUSY);
});
