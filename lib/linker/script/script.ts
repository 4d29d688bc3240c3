// A linker script, as far as it bears on which files are linked and where their code goes.
// Expressions are kept as text: nothing here works out an address.

/** `libc.a:printf.o(.text .text.*)` */
export interface InputRule {
  readonly kind: "rule";
  /** A glob over files. With a colon, over an archive and its member. */
  readonly file: string;
  /** Globs over section names, each with the globs of the files that EXCLUDE_FILE spares. */
  readonly sections: readonly { readonly glob: string; readonly except: readonly string[] }[];
  /** Whether SORT or its like gives what it takes an order. */
  readonly isSorted: boolean;
  /** Whether INPUT_SECTION_FLAGS narrows it. */
  readonly testsFlags: boolean;
}

/** Also stands for an ASSERT, whose `symbol` is "". */
export interface Assignment {
  readonly kind: "assignment";
  /** "." for the location counter. */
  readonly symbol: string;
  readonly expression: string;
}

/** Bytes that the script itself writes, as with LONG(0). */
export interface Data {
  readonly kind: "data";
  readonly expression: string;
}

export interface OutputSection {
  readonly kind: "section";
  readonly name: string;
  /** The address and type ahead of the colon; may be "". */
  readonly address: string;
  /** AT(...), ALIGN(...) and the like, after the colon; may be "". */
  readonly attributes: string;
  readonly items: readonly (InputRule | Assignment | Data)[];
  /** `> region` */
  readonly region?: string;
  /** Whether it is loaded at another address than it runs at: AT, AT> or an OVERLAY. */
  readonly isLoadedElsewhere: boolean;
}

/** One INPUT or GROUP command. STARTUP counts as an INPUT. */
export interface InputList {
  readonly isGroup: boolean;
  /** Paths and `-lNAME`, as written. */
  readonly files: readonly { readonly name: string; readonly asNeeded: boolean }[];
}

export interface Script {
  readonly path: string;
  /** The files that INCLUDE brought in. Their commands are part of all the other fields. */
  readonly included: string[];
  readonly inputs: InputList[];
  readonly searchDirs: string[];
  /** What its SECTIONS commands hold, and the assignments outside them, in order. */
  readonly statements: (OutputSection | Assignment)[];
  hasSections: boolean;
  /** Whether INSERT adds its SECTIONS to the linker's own script, which they otherwise replace. */
  inserts: boolean;
  entry?: string;
  /** OUTPUT_FORMAT's one name or three, and whether that is the script's first command. */
  outputFormat?: { readonly names: readonly string[]; readonly isFirst: boolean };
  /** What TARGET says of the inputs after it. */
  inputFormat?: string;
}
