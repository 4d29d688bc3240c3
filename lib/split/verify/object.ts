// The verifier. It reads an object as it was and as it was written, and shares only the readers of ELF
// and of instructions with the writer. It works in three steps:
//
// 1. unchanged.ts holds the object to what may change, and collects the references to split functions.
// 2. references.ts judges each of those, which gives every way into each copy. An address within a
//    function may have moved only if it serves for nothing but a jump, which labels.ts has to show.
// 3. walk.ts proves each copy from those ways in.

import { ObjectFile } from "../../object/rewrite/object";
import { type Decoder, decode } from "../../object/x86/decode";
import { faultOf } from "./fault";
import { DataSurvey } from "./labels";
import { judgeReferences } from "./references";
import { Side } from "./side";
import { TableReader } from "./tables";
import { Comparison, type Copy } from "./unchanged";
import { Walk } from "./walk";

/** Returns what is wrong with each copy that is not sound. */
export function verifyObject<Made extends Copy>(
  before: Buffer,
  after: Buffer,
  copies: readonly Made[],
  decoder: Decoder = decode,
): Map<Made, string> {
  const faults = new Map<Made, string>();
  const general = faultOf(() => {
    const [old, made] = [new ObjectFile(before, "before"), new ObjectFile(after, "after")];
    const comparison = new Comparison(old, made, copies);
    comparison.run();
    const shared = {
      old,
      made,
      comparison,
      reader: new TableReader(made),
      data: new DataSurvey(old),
    };
    for (const each of copies) {
      const fault = faultOf(() => {
        const slice = made.slice(each.original);
        const original = new Side(made, slice, shared.reader, undefined, decoder(slice.bytes));
        const copy = new Side(made, made.whole(each.copy), shared.reader, slice);
        const { entries, pinned } = judgeReferences(shared, each, original);
        new Walk(original, copy).run(entries, pinned);
      });
      if (fault) faults.set(each, fault);
    }
  });
  return general ? new Map(copies.map((each) => [each, general])) : faults;
}
