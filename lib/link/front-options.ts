// The options that `tsreorder ldflags` passes for the front alone. native/front/main.c takes them out,
// and a plugin that was loaded without the front passes over them.

/** Starts a sentence that only clang passes, for the user of a linker that we never get to run. */
export const NOTE_FROM_CLANG = "tsreorder: ";
/** Has gold keep data out of the executable segment also in the links that `only=` leaves out. */
export const SEPARATE_ALL = "separate_code=all";

export function isForFront(option: string): boolean {
  return option.startsWith(NOTE_FROM_CLANG) || option === SEPARATE_ALL;
}
