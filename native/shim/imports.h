// Points a loaded library's uses of the symbols that it imports at substitutes.
#pragma once

#include <stdbool.h>

struct substitute {
  const char *name;
  const void *address;
};

// The list ends with a NULL name.
bool redirect_imports(void *library, const struct substitute *substitutes);
