// Takes a linker's command line apart, in the syntax that GNU ld, gold and lld share: a long option
// has one dash or two, and a value follows `=` or is the next word. `-lm` is a short option with its
// value, but `-lto-O2` is a long one, so the long options that start like a short one are listed.

/** The long options, of any of the linkers, whose value may be the next word. */
const LONG_WITH_VALUE = new Set(
  `architecture assert audit auxiliary build-id-chunk-size-for-treehash
  build-id-min-file-size-for-treehash call-graph-ordering-file chroot compress-debug-sections
  compress-sections dT debug default-script defsym depaudit dependency-file dynamic-linker
  dynamic-list entry error-handling-script error-limit exclude-libs export-dynamic-symbol
  export-dynamic-symbol-list filter fini flavor format fuse-ld gpsize hash-bucket-empty-fraction
  hash-size hash-style icf icf-iterations image-base incremental-base init just-symbols keep-unique
  library library-path Map mllvm mri-script oformat orphan-handling out-implib output
  pack-dyn-relocs plugin plugin-opt print-symbol-counts print-symbol-order remap-inputs
  remap-inputs-file reproduce require-defined retain-symbols-file rosegment-gap rpath rpath-link
  rsp-quoting script section-ordering-file section-start soname sort-section spare-dynamic-tags
  split-stack-adjust-size symbol-ordering-file sysroot task-link Tbss Tdata thinlto-cache-policy
  thread-count thread-count-final thread-count-initial thread-count-middle Tldata-segment
  trace-symbol Trodata-segment Ttext Ttext-segment undefined undefined-glob unresolved-symbols
  version-exports-section version-script warn-backrefs-exclude wrap`.split(/\s+/),
);
/** Long options without a value that could be taken for a short one and its value. */
const LONG_FLAG =
  /^(eh-frame|emit-|enable-|end-|error-|execute-|export-|lto-|ld-|undefined-|unique$|use-|build-id|be8$|merge-|mmap-|omagic$)/;

const SHORT_WITH_VALUE = /^[aAbcefFhIlLmoOPRTuyYz]$/;
/** The short options whose value matters here, by their long names. */
const LONG_NAMES: Record<string, string | undefined> = {
  b: "format",
  dT: "default-script",
  e: "entry",
  l: "library",
  L: "library-path",
  m: "emulation",
  o: "output",
  R: "just-symbols",
  T: "script",
  u: "undefined",
  z: "z",
};

export interface Argument {
  /** The long name, without dashes; "" for a file. */
  readonly name: string;
  readonly value: string;
  /** As written: one word, or two. */
  readonly words: readonly string[];
}

function parseOne(word: string, next: string | undefined): Argument {
  const [, dashes, name, attached] = /^(--?)([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  if (!dashes) return { name: "", value: word, words: [word] };
  const isLong = dashes === "--" || LONG_WITH_VALUE.has(name) || LONG_FLAG.test(name);
  const short = !isLong && word.length > 2 ? LONG_NAMES[name[0]] : undefined;
  if (short) return { name: short, value: word.slice(2), words: [word] };
  const takesNext =
    attached === undefined &&
    next !== undefined &&
    (LONG_WITH_VALUE.has(name) || SHORT_WITH_VALUE.test(name));
  return {
    name: (name.length <= 2 && LONG_NAMES[name]) || name,
    value: takesNext ? next : (attached ?? ""),
    words: takesNext ? [word, next] : [word],
  };
}

/** `words` has its response files expanded. */
export function parseArguments(words: readonly string[]): Argument[] {
  const all: Argument[] = [];
  for (let at = 0; at < words.length; at += all[all.length - 1].words.length) {
    all.push(parseOne(words[at], words[at + 1]));
  }
  return all;
}
