// How each linker spells its options.

import { traitsOf } from "../traits";
import { COMMON, OF_GNU_LD, OF_GOLD, OF_LLD } from "./long-options";

export interface Option {
  /** The long name, without dashes. An option that has none goes by its letter. */
  readonly name: string;
  /** Whether the next word is its value, unless one is attached. */
  readonly takesValue: boolean;
}

export interface Syntax {
  /** By name. */
  readonly long: ReadonlyMap<string, Option>;
  /** By letter. */
  readonly short: ReadonlyMap<string, Option>;
  /** The long names that need two dashes. With one, `-omagic` is `-o magic`. */
  readonly needsTwoDashes: RegExp;
  /** A long name that needs two dashes in some versions only, so that one dash may mean either. */
  readonly unclearWithOneDash?: string;
  /** Whether the start of a long name will do, if no other name starts so. */
  readonly abbreviates: boolean;
}

// Each is LETTER:NAME, or a letter alone, and ends in `=` if it takes a value.
const SHORT_COMMON = `(:start-group ):end-group b:format= e:entry= E:export-dynamic f:auxiliary=
  F:filter= g h:soname= l:library= L:library-path= m:emulation= M:print-map n:nmagic N:omagic
  o:output= O= q:emit-relocs r:relocatable s:strip-all S:strip-debug t:trace T:script= u:undefined=
  v V x:discard-all X:discard-locals y:trace-symbol= z=`;
const SHORT_OF_BINUTILS = "d i:relocatable I:dynamic-linker= R:just-symbols= Y=";
const SHORT_OF_GNU_LD = "a= A:architecture= c:mri-script= G:gpsize= P:depaudit= w:no-warnings";
const SHORT_OF_GOLD = "G:shared p";
const SHORT_OF_LLD = "d G= R:rpath= w:no-warnings";

const OTHER_NAMES: Record<string, string | undefined> = { dT: "default-script" };

/** Where two lists differ on an option, the later one holds. */
function optionsIn(...lists: string[]): Map<string, Option> {
  const options = new Map<string, Option>();
  for (const word of lists.join(" ").trim().split(/\s+/)) {
    const takesValue = word.endsWith("=");
    const [spelling, name] = (takesValue ? word.slice(0, -1) : word).split(":");
    options.set(spelling, { name: name ?? OTHER_NAMES[spelling] ?? spelling, takesValue });
  }
  return options;
}

/** GNU ld takes whatever starts with `-l` for a library. */
const TWO_DASHES_FOR_GNU_LD =
  /^(library.*|ld-.*|(no-)?omagic|output|oformat|undefined-version|export-dynamic-symbol(-list)?)$/;

function makeSyntax(linker: string): Syntax {
  switch (traitsOf(linker).syntax) {
    case "ld":
      return {
        long: optionsIn(COMMON, OF_GNU_LD),
        short: optionsIn(SHORT_COMMON, SHORT_OF_BINUTILS, SHORT_OF_GNU_LD),
        needsTwoDashes: TWO_DASHES_FOR_GNU_LD,
        unclearWithOneDash: "format",
        abbreviates: true,
      };
    case "gold":
      return {
        long: optionsIn(COMMON, OF_GOLD),
        short: optionsIn(SHORT_COMMON, SHORT_OF_BINUTILS, SHORT_OF_GOLD),
        needsTwoDashes: /^(omagic|oformat|(en|dis)able-new-dtags)$/,
        abbreviates: false,
      };
    case "lld":
      return {
        long: optionsIn(COMMON, OF_LLD),
        short: optionsIn(SHORT_COMMON, SHORT_OF_LLD),
        needsTwoDashes:
          /^(lto.*|load-.*|o(?!rphan).*|undefined-glob|error-(handling-script|limit)|export-dynamic-symbol.*)$/,
        abbreviates: false,
      };
    case "any":
      return {
        long: optionsIn(COMMON, OF_GNU_LD, OF_LLD, OF_GOLD),
        short: optionsIn(SHORT_COMMON, SHORT_OF_GOLD, SHORT_OF_BINUTILS, SHORT_OF_GNU_LD),
        needsTwoDashes: /^(library.*|l(d|to|oad|ong)(-.*)?|omagic|output|oformat|opt.*)$/,
        abbreviates: true,
      };
  }
}

const made = new Map<string, Syntax>();

/** A linker that is not known is taken to have the options of all three. */
export function syntaxOf(linker: string): Syntax {
  const syntax = made.get(linker) ?? makeSyntax(linker);
  made.set(linker, syntax);
  return syntax;
}
