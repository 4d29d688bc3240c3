#include "launch.h"

#include <stdlib.h>
#include <string.h>

const char *setting(const char *name) {
  const char *value = getenv(name);
  return value && *value ? value : NULL;
}

bool steers_node(const char *name) { return strncmp(name, "NODE_", 5) == 0; }
