// A function is a section, a start and an end. Only one check asks that it fills its section.

import { expect, vi } from "vitest";
import { ObjectFile } from "../../lib/object/rewrite/object";
import { Random } from "../../lib/order/layout/random";
import { checkOwnSection } from "../../lib/split/analyse/section";
import { splitObject } from "../../lib/split/object";
import { randomBlocks } from "../../scripts/differential/random-profile";
import { test } from "../support/sandbox";
import { BRANCHY, expectSame, RUNS_BRANCHY, splitIn, THROWING } from "./support";

vi.mock("../../lib/split/analyse/section", { spy: true });

test.for([
  ["gcc", "a.c", `${BRANCHY} ${RUNS_BRANCHY}`, ["work", "own"]],
  ["g++", "a.cc", THROWING, ["_Z6middlei"]],
] as const)(
  "without that check, %s's functions split after other bytes",
  ([compiler, file, source, names], { box }) => {
    box.write({ [file]: source });
    box.run(`${compiler} -O2 -g -ffunction-sections -S ${file} -o a.s
    sed -i -E 's/^(${names.join("|")}):/.fill 48, 1, 0xcc\\n&/' a.s; gcc -c a.s`);
    const bytes = box.bytes("a.o");
    const object = new ObjectFile(bytes, "a.o");
    const { symbols } = object;
    const wanted = names.map((name) => {
      const symbol = Array.from({ length: symbols.count }, (_, at) => symbols.name(at)).indexOf(
        name,
      );
      const extent = {
        section: symbols.section(symbol),
        start: symbols.value(symbol),
        end: symbols.value(symbol) + symbols.size(symbol),
      };
      return { ...extent, profile: randomBlocks(object.slice(extent).bytes, new Random(11)) };
    });
    expect(wanted.map(({ start }) => start)).toEqual(names.map(() => 48));
    vi.mocked(checkOwnSection).mockReset();
    expect(splitObject(bytes, "a.o", wanted).outcomes).toEqual(
      names.map(() => ({ kind: "shared" })),
    );

    vi.mocked(checkOwnSection).mockReturnValue();
    const result = splitObject(bytes, "a.o", wanted);
    expect(result.outcomes).toEqual(names.map(() => ({ kind: "split" })));
    box.write({ "split.o": result.bytes });
    box.run(`${compiler} a.o -o plain; ${compiler} split.o -o app`);
    expect(splitIn(box).sort()).toEqual([...names].sort());
    expectSame(box, "", "untrained");
    const lineOf = (binary: string) =>
      box.run(`addr2line -f -e ${binary} $(nm ${binary} | awk '$3 == "${names[0]}" { print $1 }')`);
    expect(lineOf("app")).toBe(lineOf("plain"));
  },
);
