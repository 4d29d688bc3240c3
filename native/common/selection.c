#include "selection.h"

#include <fnmatch.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

const char *option_value(const char *option, const char *name) {
  return strncmp(option, name, strlen(name)) == 0 ? option + strlen(name) : NULL;
}

// What Autoconf, libtool, CMake and Meson link to learn what the toolchain can do, and what cgo
// links to learn what a package imports.
static const char *const PROBES[] = {"*/conftest",
                                     "*/conftest.*",
                                     "*/libconftest.*",
                                     "*/meson-private/*",
                                     "*/cmTC_*",
                                     "*/libcmTC_*",
                                     "*/CMakeFiles/*/CompilerId*/*",
                                     "*/_cgo_.o",
                                     NULL};

static bool is_probe(const char *output) {
  char folder[PATH_MAX] = "", path[2 * PATH_MAX];
  if (*output != '/' && !getcwd(folder, sizeof folder)) *folder = '\0';
  snprintf(path, sizeof path, "%s/%s", folder, output);
  const char *name = strrchr(path, '/');
  for (const char *const *probe = PROBES; *probe; probe++)
    if (fnmatch(*probe, strchr(*probe + 2, '/') ? path : name, 0) == 0) return true;
  // Autoconf's first probe names no output.
  glob_t sources;
  if (strcmp(output, "a.out") != 0 || glob("conftest.[cCfFm]*", 0, NULL, &sources) != 0)
    return false;
  globfree(&sources);
  return true;
}

bool is_selected(const char *output, const char *const *options, size_t count) {
  const char *slash = strrchr(output, '/'), *name = slash ? slash + 1 : output;
  bool is_limited = false;
  for (size_t i = 0; i < count; i++) {
    if (option_value(options[i], "script=")) return true;
    const char *pattern = option_value(options[i], "only=");
    // An empty or impossible glob is for Node to complain of.
    if (pattern && (!*pattern || strchr(pattern, '/') || fnmatch(pattern, name, 0) == 0))
      return true;
    is_limited |= pattern != NULL;
  }
  return !is_limited && !is_probe(output);
}

bool changes_onload(const char *option) {
  static const char *const names[] = {
      "script=", "group=", "split_segment=", "hot_segment=", "huge_pages=", NULL};
  for (const char *const *name = names; *name; name++)
    if (option_value(option, *name)) return true;
  return false;
}
