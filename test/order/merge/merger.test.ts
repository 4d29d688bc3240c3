import { expect, test } from "vitest";
import { MAX_WINDOW_MEMBERS, ProfileMerger } from "../../../lib/order/merge/merge";
import { ProfileBuilder } from "../../../lib/profile/builder";
import type { Profile } from "../../../lib/profile/profile";

function merge(profiles: Profile[], weights: number[] = []) {
  const merger = new ProfileMerger();
  for (const [at, profile] of profiles.entries()) merger.add(profile, weights[at]);
  return merger.finish("merged");
}

/** `main` calls `name` this many times. */
function workload(name: string, count: number) {
  const builder = new ProfileBuilder(name);
  const [main, id] = [builder.functionId("main"), builder.functionId(name)];
  builder.addCall(main, id, count, 12);
  builder.addEntries(id, count);
  builder.addTime(id, 10 * count);
  builder.addWindow([main, id], count);
  return builder.build();
}

/** Functions that ran in this order, each as name[:file[:size]]. */
function running(functions: string, binary = "") {
  const builder = new ProfileBuilder(binary);
  for (const [name, file, size] of functions.split(" ").map((each) => each.split(":"))) {
    const id = builder.functionId(name, file, binary);
    builder.setSize(id, Number(size ?? 0));
    builder.addStartup(id);
  }
  return builder.build();
}

const identities = ({ functions }: Profile) =>
  functions.map((f) => `${f.binary}/${f.file}/${f.name}`);

test.for([
  [[], 500, 500],
  [[1, 3], 250, 750],
] as const)(
  "with weights %j, a long and a short run come to %i and %i",
  ([weights, long, short]) => {
    const merged = merge([workload("long", 990), workload("short", 10)], [...weights]);
    const close = (...values: number[]) => values.map((value) => expect.closeTo(value));
    expect(merged.functions.map((fn) => fn.entries)).toEqual([0, long, short]);
    expect(merged.functions.map((fn) => fn.time)).toEqual(close(0, 10 * long, 10 * short));
    expect([...merged.calls.count]).toEqual([long, short]);
    expect([...merged.calls.offset]).toEqual([12, 12]);
    expect([...merged.windows.weights]).toEqual(close(long, short));
  },
);

/** Profiles of each kind, in which the first of some functions runs the others. */
const KINDS: Record<string, (builder: ProfileBuilder, ids: number[]) => void> = {
  recording: (builder, ids) => builder.addWindow(ids, 3),
  "start-up order": (builder, ids) => ids.map((id) => builder.addStartup(id)),
  "call list": (builder, [main, ...ids]) =>
    ids.map((id) => [builder.addCall(main, id, 1e9), builder.addEntries(id, 1e9)]),
  stacks: (builder, ids) => builder.addStack(ids.toReversed(), 7000, 7000),
  "flat samples": (builder, ids) => ids.map((id) => builder.addTime(id, 40)),
};

function ofKind(kind: string, name: string) {
  const builder = new ProfileBuilder(name);
  KINDS[kind](
    builder,
    [0, 1, 2].map((n) => builder.functionId(`${name}${n}`)),
  );
  return builder.build();
}

test.for(Object.keys(KINDS).flatMap((a) => Object.keys(KINDS).map((b) => [a, b])))(
  "a %s with three times the weight of a %s has three quarters of every figure",
  ([first, second]) => {
    const { functions, calls, windows, startup } = merge(
      [ofKind(first, "a"), ofKind(second, "b")],
      [3, 1],
    );
    const isFirst = (id: number) => functions[id].name.startsWith("a");
    const figures: [number, number][][] = [
      functions.map(({ time }, id) => [id, time]),
      functions.map(({ entries }, id) => [id, entries]),
      Array.from(calls.count, (count, at) => [calls.to[at], count]),
      Array.from(windows.weights, (weight, at) => [windows.members[windows.starts[at]], weight]),
    ];
    const total = (list: [number, number][]) => list.reduce((sum, [, amount]) => sum + amount, 0);
    const present = figures.filter((list) => total(list) > 0);
    for (const list of present) {
      expect(total(list.filter(([id]) => isFirst(id))) / total(list)).toBeCloseTo(0.75, 2);
    }
    expect(present.length + startup.length).toBeGreaterThan(0);
  },
);

test("a weight must be above 0", () => {
  for (const weight of [0, -1, Number.NaN, Infinity]) {
    expect(() => merge([workload("f", 1)], [weight])).toThrow(/give a number above 0/);
  }
});

test("start-up code that all share comes first, then each workload's own in one piece", () => {
  const order = (weights: number[]) => {
    const merged = merge([running("main a1 init a2 a3"), running("main b1 init b2 b3")], weights);
    return Array.from(merged.startup, (id) => merged.functions[id].name).join(" ");
  };
  expect(order([1, 1])).toBe("main init a1 a2 a3 b1 b2 b3");
  expect(order([1, 2])).toBe("main init b1 b2 b3 a1 a2 a3");
});

test("builds of one program are one binary whatever their names, and a library another", () => {
  const merged = merge([
    running("main f g"),
    running("main f g h", "app"),
    running("main f h", "/build/app.new"),
    running("f malloc free", "libc.so"),
  ]);
  expect(identities(merged).join(" ")).toBe(
    "app//main app//f app//g app//h libc.so//f libc.so//malloc libc.so//free",
  );
});

test("source files may be spelt differently or missing, and still tell statics apart", () => {
  const merged = merge([
    running("main::9 s:a.c:9 s:b.c:9 t:a.c:9", "app"),
    running("main:/src/main.c s:/src/b.c s:/src/c.c t", "app"),
    running("t::9", "app"),
  ]);
  expect(identities(merged).join(" ")).toBe(
    "app//main app/a.c/s app/b.c/s app/a.c/t app//src/c.c/s app//t",
  );
});

test("a thousand profiles leave a bounded number of windows, in which each weighs the same", () => {
  const merger = new ProfileMerger();
  const profiles = [10, 50].map((windows, kind) => {
    const builder = new ProfileBuilder("p");
    const ids = Array.from({ length: 400 }, (_, at) => builder.functionId(`f${kind}_${at}`));
    for (let at = 0; at < windows; at++) builder.addWindow(ids, 1 + at);
    return builder.build();
  });
  for (let count = 0; count < 1000; count++) merger.add(profiles[count % 2]);
  const { members, starts, weights } = merger.finish("merged").windows;
  expect(members.length).toBeLessThanOrEqual(MAX_WINDOW_MEMBERS);
  const weightOf = (first: number) =>
    weights.reduce((sum, weight, at) => sum + (members[starts[at]] === first ? weight : 0), 0);
  expect(weightOf(0) / weightOf(400)).toBeCloseTo(1, 1);
});
