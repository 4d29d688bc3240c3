// Response files. The front expands them, to find its own options and the inputs, and so must read
// each exactly as the linker would have.
//
// Under all linkers, quotes group and a backslash escapes. Beyond that:
//   binutils 2.43  A backslash escapes in both kinds of quotes. A pipe is no response file.
//   binutils 2.44  A backslash works as in a shell, and joins lines.
//   lld            As binutils 2.43, but it reads pipes and byte-order marks, may drop empty words,
//                  and has the quoting of Windows under --rsp-quoting=windows.
#pragma once

#include "words.h"

struct dialect {
  // The linker, which is asked where its versions differ. NULL: take it for an old one.
  const char *linker;
  bool is_lld, is_windows;
};

// As `add_expanded`, but by this linker's rules.
void add_expanded_for(const struct dialect *dialect, struct words *words, const char *word,
                      struct words *files);

// Says which linker is to read what `as_response_file` makes.
void write_responses_for(const struct dialect *dialect);
