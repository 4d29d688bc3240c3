// All that an object's unwind and exception tables say of one function.

import type { Extent, ObjectFile } from "../../object/rewrite/object";
import { orRefuse, refuse } from "../refusal";
import { type ExceptionTable, readExceptionTable } from "./exceptions";
import { type Frame, type FrameSite, readFrame } from "./frames";
import { type Rows, readRows } from "./rows";

export interface Unwinding {
  readonly frame: Frame;
  readonly rows: Rows;
  readonly exceptions: ExceptionTable | undefined;
}

/** One for .eh_frame and one for .debug_frame, at most. */
export function readUnwinding(
  object: ObjectFile,
  sites: readonly FrameSite[],
  extent: Extent,
): Unwinding[] {
  if (new Set(sites.map(({ isForDebugger }) => isForDebugger)).size < sites.length)
    refuse("unwind");
  return sites.map((site) => {
    const frame = orRefuse("unwind", () => readFrame(object, site, extent));
    const lsda = frame.lsda?.address;
    return {
      frame,
      rows: orRefuse("unwind", () => readRows(frame)),
      exceptions:
        lsda &&
        orRefuse("exceptions", () => readExceptionTable(object, lsda, extent.end - extent.start)),
    };
  });
}
