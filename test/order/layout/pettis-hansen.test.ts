import { expect, test } from "vitest";
import { pettisHansen } from "../../../lib/order/layout/pettis-hansen";
import { eitherWay, layOut } from "./graphs";

test.each([
  ["ac", "bacd"],
  ["ad", "badc"],
  ["bc", "abcd"],
  ["db", "abdc"],
])("turns the chains ab and cd so that the ends of the call %s meet", (call, expected) => {
  const [group] = layOut(pettisHansen, { calls: { ab: 100, cd: 90, [call]: 10 } });
  expect(eitherWay(expected)).toContain(group);
});

test("adds up the calls in both directions", () => {
  const [group] = layOut(pettisHansen, { calls: { ab: 6, ba: 6, ac: 10, ad: 9 } });
  expect(group).toMatch(/bac|cab/);
});

test("adds up links that a join makes parallel", () => {
  const [group] = layOut(pettisHansen, { calls: { ab: 100, ac: 6, bc: 7, bd: 10 } });
  expect(group).toMatch(/abc|cba/);
});

test("puts the hottest group first", () => {
  expect(layOut(pettisHansen, { calls: { ab: 1, cd: 100, ef: 10 } })).toEqual(["cd", "ef", "ab"]);
});
