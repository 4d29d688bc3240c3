#include "search.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "../common/selection.h"

// Also passes over another installation's front, since two that ran each other would never finish.
static const char *runnable(const char *folder, const char *name) {
  struct stat status;
  const char *path = format("%s/%s", folder, name);
  bool is_program = stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
  return is_program && access(format("%s/tsreorder-ld", folder), F_OK) != 0 ? path : NULL;
}

static const char *find_in(const struct words *folders, const char *name) {
  const char *found = NULL;
  for (size_t i = 0; !found && i < folders->count; i++) found = runnable(folders->at[i], name);
  return found;
}

static struct words folders_in(const char *variable) {
  struct words folders = {0};
  char *rest = getenv(variable) ? format("%s", getenv(variable)) : NULL;
  for (char *folder; (folder = strsep(&rest, ":"));) {
    size_t length = strlen(folder);
    if (length > 1 && folder[length - 1] == '/') folder[length - 1] = '\0';
    if (length > 0) add_word(&folders, folder);
  }
  return folders;
}

static struct words parents_arguments(void) {
  struct words given = read_words(format("/proc/%d/cmdline", getppid())), words = {0}, files = {0};
  for (size_t i = 0; i < given.count; i++) add_expanded(&words, given.at[i], &files);
  return words;
}

// GCC lists its folders in COMPILER_PATH. clang does not, but it is our parent: it looks in its -B
// folders, and beside itself.
static struct words driver_folders(void) {
  char *driver = realpath(format("/proc/%d/exe", getppid()), NULL);
  bool is_clang = driver && strstr(base_name(driver), "clang");
  struct words folders = {0}, words = is_clang ? parents_arguments() : (struct words){0};
  for (size_t i = 0; i < words.count; i++)
    if (starts_with(words.at[i], "-B") && (words.at[i][2] || i + 1 < words.count))
      add_word(&folders, words.at[i][2] ? words.at[i] + 2 : words.at[i + 1]);
  struct words listed = folders_in("COMPILER_PATH");
  add_words(&folders, &listed);
  if (is_clang) add_word(&folders, format("%.*s", (int)(base_name(driver) - driver - 1), driver));
  return folders;
}

// As in -L/usr/lib/gcc-cross/aarch64-linux-gnu/12, which either driver passes. NULL for this
// machine.
static const char *foreign_target(const struct words *arguments) {
  struct utsname machine;
  if (uname(&machine) != 0) return NULL;
  for (size_t i = 0; i < arguments->count; i++) {
    const char *word = arguments->at[i], *gcc = strstr(word, "/gcc-cross/");
    if (!gcc) gcc = strstr(word, "/lib/gcc/");
    if (!gcc || !starts_with(word, "-L")) continue;
    const char *target = strchr(strstr(gcc, "/gcc") + 1, '/') + 1;
    if (starts_with(target, machine.machine)) return NULL;
    return format("%.*s", (int)strcspn(target, "/"), target);
  }
  return NULL;
}

// Debian installs ld.lld-19, and ld.lld only for its default version.
static const char *newest_version(const struct words *folders, const char *name) {
  const char *best = NULL;
  for (size_t i = 0; i < folders->count; i++) {
    glob_t found;
    if (glob(format("%s/%s-[0-9]*", folders->at[i], name), 0, NULL, &found) != 0) continue;
    for (size_t n = 0; n < found.gl_pathc; n++) {
      const char *path = runnable(folders->at[i], base_name(found.gl_pathv[n]));
      if (path && (!best || strverscmp(base_name(path), base_name(best)) > 0)) best = path;
    }
  }
  return best;
}

static bool is_front(const char *path) {
  return access(format("%.*stsreorder-ld", (int)(base_name(path) - path), path), F_OK) == 0;
}

struct choice choice_of_clang(void) {
  struct words words = parents_arguments();
  const char *flavour = "lld", *path = NULL;
  for (size_t i = 0; i < words.count; i++) {
    const char *used = option_value(words.at[i], "-fuse-ld=");
    const char *named = option_value(words.at[i], "--ld-path=");
    if (used) flavour = used;
    if (named && !(strchr(named, '/') && is_front(named))) path = named;
  }
  if (*flavour == '/') return (struct choice){base_name(flavour), path ? path : flavour};
  bool is_default = !*flavour || strcmp(flavour, "ld") == 0;
  const char *name = is_default ? "ld" : format("ld.%s", flavour);
  return (struct choice){name, path ? path : name};
}

const char *find_linker(const char *name, const struct request *request) {
  if (strchr(name, '/')) return access(name, X_OK) == 0 ? name : NULL;
  struct words own = driver_folders(), path = folders_in("PATH");
  const char *target = foreign_target(&request->plain), *found = NULL;
  // A cross GCC's own folders hold its linkers under their plain names. clang's may hold the
  // host's.
  if (!target || getenv("COLLECT_GCC")) found = find_in(&own, name);
  add_words(&own, &path);
  if (!found && target) found = find_in(&own, format("%s-%s", target, name));
  if (!found) found = find_in(&own, name);
  return found ? found : newest_version(&path, name);
}
