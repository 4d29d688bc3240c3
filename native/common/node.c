#include "node.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *node_name(void) {
  const char *named = getenv("TSREORDER_NODE");
  return named && *named ? named : "node";
}

static bool is_program(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

// Relative entries of PATH are passed over: they would run code from the working directory.
const char *find_node(void) {
  static char path[PATH_MAX];
  const char *name = node_name();
  if (strchr(name, '/')) return name;
  for (const char *entry = getenv("PATH"); entry && *entry;) {
    size_t length = strcspn(entry, ":");
    bool is_absolute = *entry == '/';
    const char *slash = is_absolute && entry[length - 1] == '/' ? "" : "/";
    int needed = snprintf(path, sizeof path, "%.*s%s%s", (int)length, entry, slash, name);
    if (is_absolute && needed < PATH_MAX && is_program(path)) return path;
    entry += length + (entry[length] == ':');
  }
  return NULL;
}

bool steers_node(const char *variable) { return strncmp(variable, "NODE_", strlen("NODE_")) == 0; }
