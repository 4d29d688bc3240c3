// The readers' fast paths, each against a plain way to the same result.

import fc from "fast-check";
import { expect } from "vitest";
import { CallTable } from "../../lib/profile/call-table";
import { Message } from "../../lib/profile/formats/protobuf";
import { test } from "../support/sandbox";
import { read } from "./samples";

test("callgrind: skimming gives the profile and the warning that reading line by line gives", async ({
  box,
}) => {
  const number = fc.oneof(fc.nat(300), fc.bigInt(0n, 2n ** 40n)).map(String);
  const place = fc.oneof(fc.constantFrom("*", "+3", "-2", "0x40"), number);
  const cost = fc.tuple(place, place, fc.array(number, { maxLength: 2 }));
  const costLine = cost.map((fields) => fields.flat().join(" "));
  const id = fc.integer({ min: 1, max: 3 });
  const call = fc.tuple(id, number, costLine);
  const sound = fc.oneof(
    costLine,
    call.map(([to, count, line]) => `cfn=(${to})\ncalls=${count} +8 * \n${line}`),
    id.map((n) => `fn=(${n})`),
    fc.constantFrom("", "# note", "cob=lib.so", "fi=inline.h"),
  );
  const broken = fc.constantFrom(
    ...["1", "1 2 3 4 5", "+ 1", "*1 1", "1 1 +1", "1 1 1x", `1 1 ${"9".repeat(21)}`],
    ...["cfn=(9)", "cfn=(1", "cfn=[1)", "calls=1 1 1", "calls=x 1 1", "call==1 1 1", "calls=1 y 1"],
  );
  const line = fc.oneof({ arbitrary: sound, weight: 15 }, { arbitrary: broken, weight: 1 });
  // Skimming starts after the lines that tell the format, and passes over no indented line.
  const start = "positions: instr line\nevents: Dr Ir\nfn=(3) c\nfn=(2) b\nfn=(1) a\n";
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.array(line, { size: "medium" }), async (lines) => {
    const text = `${start}${"9000 1 1 1\n".repeat(200)}${lines.join("\n")}\n9000 1 1 1\n`;
    const outcome = (contents) => read(box, contents).catch((error) => error.message);
    const skimmed = await outcome(text);
    expect(skimmed).toEqual(await outcome(text.replaceAll("\n", "\n ")));
    expect(skimmed).toEqual(await outcome(text.replaceAll("\n", "\r\n")));
    outcomes.add(skimmed.warnings ? "odd" : typeof skimmed);
  });
  await fc.assert(property, { seed: 7, numRuns: 150 });
  expect(outcomes).toEqual(new Set(["object", "odd"]));
});

test("packed numbers of every length are read, up to the last byte of the file", () => {
  const varint = (n) => (n < 128 ? [n] : [128 + (n % 128), ...varint(Math.floor(n / 128))]);
  const number = fc
    .tuple(fc.nat(52), fc.nat(2))
    .map(([bits, less]) => Math.max(0, 2 ** bits - less));
  const property = fc.property(fc.array(number), fc.nat(4), (numbers, spare) => {
    const packed = numbers.flatMap(varint);
    const bytes = [0x0a, ...varint(packed.length), ...packed, ...Array(spare).fill(1)];
    const message = new Message(Buffer.from(bytes));
    message.next();
    const into = new Float64Array(numbers.length);
    expect(message.integers(into, 0)).toBe(numbers.length);
    expect([...into]).toEqual(numbers);
  });
  fc.assert(property, { seed: 7 });

  const cut = new Message(Buffer.from([0x0a, 2, 1, 0x81, 1, 1, 1]));
  cut.next();
  expect(() => cut.integers(new Float64Array(9), 0)).toThrow("the rest of a number");
});

test.for([false, true])("stacks add up as their calls do one by one (offsets: %s)", (located) => {
  const [table, expected] = [new CallTable(), new Map()];
  // Enough pairs for the table to grow, with repeats and recursion.
  for (let n = 0; n < 12_000; n++) {
    const stack = [0, 0, n % 7, n % 11_000, (n * n) % 9001, n % 5, n % 5];
    table.addStack(stack, stack.length, 2, located ? stack.map((id) => id % 3) : undefined);
    for (let i = 1; i < stack.length; i++) {
      const key = `${stack[i]}>${stack[i - 1]}@${located ? stack[i] % 3 : -1}`;
      if (stack[i] !== stack[i - 1]) expected.set(key, (expected.get(key) ?? 0) + 2);
    }
  }
  const { from, to, count, offset } = table.build();
  const built = Array.from(count, (calls, i) => `${from[i]}>${to[i]}@${offset[i]},${calls}`);
  expect(built.join(" ")).toBe([...expected].join(" "));
});
