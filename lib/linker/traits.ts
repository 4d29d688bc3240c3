// How each linker behaves. The rest of the code asks for a trait, and never for a linker's name, so
// another linker is another row at the end of this file.

/** How it reads its command line, and looks for the files that are named there. */
interface Searching {
  /** Whose options it takes; see command-line/syntax.ts. */
  readonly syntax: "ld" | "gold" | "lld" | "any";
  /** Whether it reads a -T script when it reaches it, and not ahead of all inputs. */
  readonly readsScriptsInTurn: boolean;
  /** Whether it was built with folders to search, and perhaps with a sysroot. */
  readonly hasDefaultFolders: boolean;
  /** Whether -Y takes the place of those folders. Otherwise it adds to them. */
  readonly replacesDefaultsByY: boolean;
  /** Whether an empty -L means the working directory. */
  readonly takesEmptyFolderForHere: boolean;
  /** Whether it puts no second slash between a folder and a name. */
  readonly avoidsDoubleSlash: boolean;
  /** Whether a search passes over a library for another machine. */
  readonly skipsForeignLibraries: boolean;
  /** Whether it then goes on in the next folder, and not with the next name; or may even stop. */
  readonly leavesFolderAtForeignLibrary: boolean;
  /** What stands for the sysroot at the start of a path. */
  readonly sysrootPrefix: RegExp | undefined;
  /** Whether that also holds for a file that is named outright. */
  readonly expandsSysrootInFiles: boolean;
  /** Whether it heeds only the spelling `--sysroot=FOLDER`, and takes `/` for none. */
  readonly readsSysrootEarly: boolean;
  /** Whether --verbose shows the sysroot that it was built with. */
  readonly showsOwnSysroot: boolean;
  /** Whether SEARCH_DIR counts in a script that stands among the inputs. */
  readonly heedsFoldersOfInputScripts: boolean;
  /** Whether a file that a script names is also looked for in the working directory. */
  readonly findsScriptInputsHere: boolean;
  /** Whether --remap-inputs applies to what follows -l, before the search. */
  readonly remapsLibraryNames: boolean;
  /** Whether the variable GNUTARGET sets the format of the inputs. */
  readonly heedsGnuTarget: boolean;
  /** Whether -static holds for the whole link, and not only until -Bdynamic. */
  readonly isStaticThroughout: boolean;
  /** Whether --pop-state also undoes -b. */
  readonly popsFormat: boolean;
  /** Whether an archive still supplies what is first needed after it. */
  readonly remembersArchives: boolean;
  /** Whether it links what an object asks for with `#pragma comment(lib, ...)`. */
  readonly linksDependentLibraries: boolean;
}

/** How it lays out code. */
interface Placing {
  /** What it takes an order from: a plugin's calls, a linker script, a list of symbols, or nothing. */
  readonly ordersBy: "calls" | "script" | "symbols" | "nothing";
  /** Whether the code that is ordered comes after the rest. */
  readonly hotGoesLast: boolean;
  /** Whether the code that never ran can be told where to go. */
  readonly canMoveColdCode: boolean;
  /** Whether it puts .text.unlikely and the like ahead of other code. */
  readonly groupsByPrefix: boolean;
  /** Whether it heeds -z keep-text-section-prefix. */
  readonly canKeepPrefixesApart: boolean;
  /** Whether it orders .ltext, with no segment to put that in. */
  readonly ordersLargeCode: boolean;
  /** Whether --sort-section=name overrules our order. GNU ld sorts only within each of our patterns. */
  readonly sortingOverrulesOrder: boolean;
  /** Whether --unique, with no pattern, gives each function an output section. */
  readonly bareUniqueTakesCode: boolean;
  /** Whether it marks an output that is ready for CET or BTI, and gives it a PLT to match. */
  readonly keepsBranchProtection: boolean;
}

/** What it prints and lists. */
interface Printing {
  /** Whether it tidies the paths in a dependency file, and escapes them for make. */
  readonly escapesDependencies: boolean;
  /** Whether `--dependency-file=-` means standard output. */
  readonly printsDependenciesForDash: boolean;
  /** Whether its map repeats the patterns of a script. */
  readonly mapsScriptPatterns: boolean;
  /** Whether -Map may name a folder, or have a `%` for the output's path. */
  readonly expandsMapPath: boolean;
  /** Whether it calls a thin archive's member ARCHIVE(NAME), and not by the member's own path. */
  readonly namesThinMembersByArchive: boolean;
  /** Whether it colours its messages on a terminal. */
  readonly colorsMessages: boolean;
  /** Whether it packs its inputs into an archive under --reproduce. */
  readonly canReproduce: boolean;
}

/** How it treats a plugin. */
interface Hosting {
  /** One that loads none does LTO by itself. */
  readonly loadsPlugins: boolean;
  /** The calls that it offers, and that report success without doing anything. */
  readonly hollowCalls: RegExp | undefined;
  /** Whether it ties its list of files in a loop if what a plugin added holds no object. */
  readonly needsAddedObject: boolean;
  /** Whether it can still map a file once that file's hook is over. */
  readonly viewsReopenedFiles: boolean;
  /** Whether a plugin's warnings go to standard output. */
  readonly warnsOnStandardOutput: boolean;
}

export interface Traits extends Searching, Placing, Printing, Hosting {}

/** What is assumed of a linker that is not known. Each row says where its linker differs. */
const USUAL: Traits = {
  syntax: "any",
  readsScriptsInTurn: false,
  hasDefaultFolders: true,
  replacesDefaultsByY: false,
  takesEmptyFolderForHere: false,
  avoidsDoubleSlash: false,
  skipsForeignLibraries: true,
  leavesFolderAtForeignLibrary: false,
  sysrootPrefix: /^(?:=|\$SYSROOT)/,
  expandsSysrootInFiles: true,
  readsSysrootEarly: false,
  showsOwnSysroot: false,
  heedsFoldersOfInputScripts: true,
  findsScriptInputsHere: true,
  remapsLibraryNames: true,
  heedsGnuTarget: false,
  isStaticThroughout: false,
  popsFormat: false,
  remembersArchives: false,
  linksDependentLibraries: false,

  ordersBy: "calls",
  hotGoesLast: true,
  canMoveColdCode: true,
  groupsByPrefix: true,
  canKeepPrefixesApart: true,
  ordersLargeCode: true,
  sortingOverrulesOrder: true,
  bareUniqueTakesCode: false,
  keepsBranchProtection: true,

  escapesDependencies: false,
  printsDependenciesForDash: false,
  mapsScriptPatterns: false,
  expandsMapPath: false,
  namesThinMembersByArchive: false,
  colorsMessages: false,
  canReproduce: false,

  loadsPlugins: true,
  hollowCalls: undefined,
  needsAddedObject: false,
  viewsReopenedFiles: true,
  warnsOnStandardOutput: false,
};

const GNU_LD: Traits = {
  ...USUAL,
  syntax: "ld",
  readsSysrootEarly: true,
  showsOwnSysroot: true,
  heedsGnuTarget: true,
  ordersBy: "script",
  canKeepPrefixesApart: false,
  sortingOverrulesOrder: false,
  mapsScriptPatterns: true,
  expandsMapPath: true,
  needsAddedObject: true,
  viewsReopenedFiles: false,
  warnsOnStandardOutput: true,
};

const GOLD: Traits = {
  ...USUAL,
  syntax: "gold",
  replacesDefaultsByY: true,
  takesEmptyFolderForHere: true,
  leavesFolderAtForeignLibrary: true,
  sysrootPrefix: undefined,
  heedsFoldersOfInputScripts: false,
  findsScriptInputsHere: false,
  isStaticThroughout: true,
  popsFormat: true,
  ordersLargeCode: false,
  keepsBranchProtection: false,
};

const LLD: Traits = {
  ...USUAL,
  syntax: "lld",
  readsScriptsInTurn: true,
  hasDefaultFolders: false,
  avoidsDoubleSlash: true,
  skipsForeignLibraries: false,
  sysrootPrefix: /^=/,
  expandsSysrootInFiles: false,
  remapsLibraryNames: false,
  remembersArchives: true,
  linksDependentLibraries: true,
  ordersBy: "symbols",
  hotGoesLast: false,
  canMoveColdCode: false,
  groupsByPrefix: false,
  bareUniqueTakesCode: true,
  escapesDependencies: true,
  printsDependenciesForDash: true,
  namesThinMembersByArchive: true,
  colorsMessages: true,
  canReproduce: true,
  loadsPlugins: false,
};

const MOLD: Traits = {
  ...USUAL,
  ordersBy: "nothing",
  hollowCalls: /SECTION|NEW_INPUT|(?<!^ADD)_INPUT_FILE$|LIBRARY|WRAP/,
};

const TRAITS = new Map([
  ["ld", GNU_LD],
  ["gold", GOLD],
  ["lld", LLD],
  ["mold", MOLD],
]);

export function traitsOf(linker: string): Traits {
  return TRAITS.get(linker) ?? USUAL;
}
