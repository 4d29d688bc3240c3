// Has the linker read the stand-ins, each in its input's own position on the command line.

import { type FrontFile, membersOf, plainFile } from "../files";
import type { Session, Substitute } from "../session";
import type { Replaceable } from "./replaceable";
import type { Rewrite } from "./rewrite";

/** The files of a stand-in, by their turn in it. Each is opened only when it is asked for. */
function filesOf({ input }: FrontFile, path: string): (() => FrontFile)[] {
  const standIn = { ...input, path };
  return input.kind === "object" ? [() => plainFile(standIn)] : [...membersOf(standIn).values()];
}

export function substitute(
  session: Session,
  replaceable: Replaceable,
  rewrites: readonly Rewrite[],
): void {
  const byPath = new Map(rewrites.map((rewrite) => [rewrite.input.path, rewrite]));
  const byPosition = new Map(
    replaceable.certainInputs().map(({ position, path }) => [position, byPath.get(path)]),
  );
  const args = session.original.flags.args.flatMap(
    ({ words }, position) => byPosition.get(position)?.standIn?.path ?? words,
  );

  const contents = new Map<Rewrite, (() => FrontFile)[]>();
  const substitutes = new Map<FrontFile, Substitute>();
  for (const file of session.original.files) {
    const rewrite = byPosition.get(file.takenAt);
    if (!rewrite?.standIn) continue;
    const files = contents.get(rewrite) ?? filesOf(file, rewrite.standIn.path);
    contents.set(rewrite, files);
    substitutes.set(file, { file: files[file.turn](), isRewritten: rewrite.changes(file) });
  }
  session.substitute(args, substitutes);

  for (const { standIn } of rewrites) {
    for (const [path, original] of standIn?.originals ?? []) session.renaming.add(path, original);
  }
}
