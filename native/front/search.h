// Finds the linker that the front runs.
#pragma once

#include "request.h"

struct choice {
  // What -fuse-ld makes of it, such as ld.lld.
  const char *name;
  // For `find_linker`: the same, or what --ld-path says.
  const char *program;
};

// The linker that clang, our parent, would have run without the --ld-path that names us.
struct choice choice_of_clang(void);

// The linker that the driver would have run without our -B folder; NULL if there is none.
const char *find_linker(const char *name, const struct request *request);
