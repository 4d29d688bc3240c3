// The call graphs that PGO leaves in objects, as a profile for commands that see no link.

import { isArchive, isThinArchive, memberSources } from "../../object/elf/archive";
import { ET_REL } from "../../object/elf/constants";
import { ElfFile, elfType } from "../../object/elf/file";
import { type ByteSource, fileSource } from "../../object/elf/source";
import type { Profile } from "../../profile/profile";
import { TsreorderError } from "../../support/errors";
import { statSync } from "../../support/fs";
import { readProfiles } from "../merge/read-many";
import { ObjectReader } from "../program/object-reader";
import { Program } from "../program/program";
import { readCallSections } from "./call-sections";
import { matchObjectProfile } from "./object-profile";

/** None for any other file, which may be a pipe that can be read only once. */
export function objectsIn(path: string): ByteSource[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return [];
  const file = fileSource(path);
  const members = isArchive(file) || isThinArchive(file) ? [...memberSources(path)] : [file];
  return members.filter((source) => elfType(source) === ET_REL);
}

export function readObjectProfile(
  sources: readonly ByteSource[],
  warn: (text: string) => void,
): Profile {
  const program = new Program();
  for (const [position, source] of sources.entries()) {
    const object = program.addObject({ name: source.name, source, position });
    readCallSections(new ObjectReader(program, object, new ElfFile(source)), warn);
  }
  const found = matchObjectProfile(program, program.objectsInOrder())?.profile;
  if (!found) {
    throw new TsreorderError(
      "BAD_PROFILE",
      `${sources[0].name} is an object, and holds no call graph; build with PGO (GCC also needs \`tsreorder cflags\`)`,
    );
  }
  return { ...found, functions: found.functions.map((each) => ({ ...each, binary: "" })) };
}

/** Objects and archives among the files count as one profile: the call graphs that they hold. */
export async function readProfilesOrObjects(
  files: readonly string[],
  binary: string | undefined,
  warn: (text: string) => void,
): Promise<Profile> {
  const objects = files.map(objectsIn);
  const paths = files.filter((_, at) => objects[at].length === 0);
  // As in a link, a profile that is named is the one to be covered.
  if (paths.length === 0) return readObjectProfile(objects.flat(), warn);
  const profile = await readProfiles(paths, { binary, blocks: false });
  for (const warning of profile.warnings ?? []) warn(warning);
  return profile;
}
