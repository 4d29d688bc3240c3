import { expect } from "vitest";
import { compileSample } from "../../support/programs";
import { test, withPlugin } from "../../support/sandbox";

test.for([
  [10, "rare cold0 h2"],
  [25_000, "cold0 rare h2"],
] as const)("beside %i cold sections, the order is %s", ([count, order], { box }) => {
  const section = (prefix: string, name: string) =>
    `.section .text.${prefix}${name},"ax"\n${name}: nop\n`;
  const cold = Array.from({ length: count }, (_, n) => section("", `cold${n}`));
  compileSample(box);
  box.write({ "cold.s": cold.join("") + section("unlikely.", "rare") });
  box.run(`gcc -Wa,--noexecstack cold.s lib.o main.o ${withPlugin(["profile=hot.txt"])} -o app`);
  expect(box.order("app", ["h2", "cold0", "rare"])).toEqual(order.split(" "));
});
