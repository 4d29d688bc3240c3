// Records a command: reads the binary's symbols, has the tracer run it, and names what it saw.

import { basename } from "node:path";
import { ProfileBuilder } from "../profile/builder";
import type { Profile } from "../profile/profile";
import { TsreorderError } from "../support/errors";
import { inheritedDescriptors } from "./inheritance";
import { findProgram, openTarget, type Target } from "./target";
import { type Trace, trace, whyNoTracer } from "./tracer";

export { whyRecordingFails } from "./tracer";

export interface Recording {
  readonly profile: Profile;
  /** How the command ended, as waitpid says. */
  readonly waitStatus: number;
  /** Whether the binary was replaced meanwhile. Runs of the new file are not in the profile. */
  readonly binaryChanged: boolean;
  readonly hasLostLocals: boolean;
}

/** `binary` is the program or library to record. This process stands in for the command's signals. */
export async function record(command: readonly string[], binary: string): Promise<Recording> {
  const descriptors = inheritedDescriptors();
  const missing = whyNoTracer();
  if (missing) throw new TsreorderError("UNSUPPORTED", missing);
  findProgram(command[0]);
  const target = openTarget(binary);
  const result = await trace(target, command, descriptors);
  const { waitStatus, binaryChanged } = result;
  return {
    profile: toProfile(target, result),
    waitStatus,
    binaryChanged,
    hasLostLocals: target.hasLostLocals,
  };
}

function toProfile(target: Target, { startup, windows }: Trace): Profile {
  const builder = new ProfileBuilder(target.path);
  // The folder is left out: profiles are committed, and used on other machines.
  const binary = basename(target.path);
  const ids = new Uint32Array(target.functions.length);
  for (const index of startup) {
    const { name, file, size } = target.functions[index];
    ids[index] = builder.functionId(name, file, binary);
    builder.setSize(ids[index], size);
    builder.addStartup(ids[index]);
  }
  for (const { members, microseconds } of windows) {
    // Statics that share both a name and a file name come out as one function.
    builder.addWindow([...new Set(members.map((index) => ids[index]))], Math.ceil(microseconds));
  }
  return builder.build();
}
