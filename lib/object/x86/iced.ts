// The decoder library. Loading it takes longer than a small link, so only those that decode do.

import { TsreorderError } from "../../support/errors";
import { describeExhaustion } from "../../support/limits";

export type Iced = typeof import("iced-x86");

/** A failure is kept too, since every further try would take as long. */
let loaded: Iced | TsreorderError | undefined;

function load(): Iced | TsreorderError {
  try {
    return require("iced-x86") as Iced;
  } catch (error) {
    const exhaustion = describeExhaustion(error);
    if (!exhaustion) throw error;
    return new TsreorderError("LIMIT", `cannot load the x86 decoder: ${exhaustion}`);
  }
}

export function loadIced(): Iced {
  loaded ??= load();
  if (loaded instanceof TsreorderError) throw loaded;
  return loaded;
}
