// The unit of splitting: one object, wherever it comes from. A job is plain data, and its result
// depends on nothing else, so any thread can do it.

import { fileRangeSource, Scratch } from "../../../object/elf/source";
import { BLOCK_LAYOUTS, type BlockLayoutName } from "../../../order/layout/blocks/algorithms";
import { type SplitObject, splitObject, type WantedFunction } from "../../../split/object";

export interface Job {
  /** For messages. */
  readonly name: string;
  /** Where the object's bytes are: in a file of its own, or in an archive. */
  readonly path: string;
  readonly offset: number;
  readonly size: number;
  readonly functions: readonly WantedFunction[];
  readonly layout: BlockLayoutName;
}

const scratch = new Scratch();

export function doJob({ name, path, offset, size, functions, layout }: Job): SplitObject {
  const original = scratch.lend(fileRangeSource(path, offset, size, name)).read(0, size);
  return splitObject(original, name, functions, BLOCK_LAYOUTS[layout]);
}
