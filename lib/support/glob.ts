// Shell patterns, as linkers match them: `*` also takes slashes.

export function isGlob(line: string): boolean {
  return /[*?[]/.test(line);
}

function pieceToPattern(piece: string): string {
  return piece.replace(/\[([!^]?)(\]?[^\]]*)\]|\\?(.)/gs, (all, not, set, single) => {
    if (single === undefined) return `[${not ? "^" : ""}${set.replace(/[\]\\]/g, "\\$&")}]`;
    return all === "?" ? "." : single.replace(/[^\w]/, "\\$&");
  });
}

/** Each piece between stars takes its first fit and keeps it, so no glob can backtrack for ever. */
export function globToRegExp(glob: string): RegExp | undefined {
  const [first, ...rest] = glob.split(/(?<!\\|\[)\*+/).map(pieceToPattern);
  const last = rest.pop();
  const middle = rest.map((piece, at) => `(?=(.*?${piece}))\\${at + 1}`).join("");
  try {
    return new RegExp(`^${first}${middle}${last === undefined ? "" : `.*${last}`}$`, "s");
  } catch {
    // A range that runs backwards matches nothing.
    return undefined;
  }
}
