#include "host_embed.h"

#include <dlfcn.h>
#include <errno.h>
#include <glob.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "confine.h"

// A libnode's soname ends in its ABI number: 108 for Node 18, and about five more each release.
enum { OLDEST_ABI = 108, NEWEST_ABI = 170, STACK_SIZE = 16 << 20, ARGUMENT_COUNT = 5 };

static int (*node_start)(int, char **);
static char *arguments[ARGUMENT_COUNT + 1];
// The folder of the libnode, which holds lib/ and share/ when `tsreorder setup` made it.
static char folder[PATH_MAX];

// Libraries that the machine lacks lie in lib/. Once loaded, they satisfy libnode by their sonames.
static void load_private_dependencies(void) {
  char pattern[2 * PATH_MAX + 16], *end = pattern;
  for (const char *c = folder; *c; *end++ = *c++) *end++ = '\\';
  strcpy(end, "/lib/*.so*");
  glob_t found;
  if (glob(pattern, 0, NULL, &found) != 0) return;
  // They may need each other, so go round until a round loads no more.
  for (size_t loaded = 0, before = 1; loaded != before;) {
    before = loaded;
    loaded = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) loaded += !!dlopen(found.gl_pathv[i], RTLD_NOW);
  }
  globfree(&found);
}

static void *open_path(const char *path) {
  if (realpath(path, folder)) {
    *strrchr(folder, '/') = '\0';
    load_private_dependencies();
  }
  return dlopen(path, RTLD_NOW | RTLD_GLOBAL);
}

static void *open_private(const char *base, const char *rest) {
  char path[PATH_MAX + 64];
  if (!base || *base != '/') return NULL;
  snprintf(path, sizeof path, "%s/%s/libnode.so", base, rest);
  return access(path, R_OK) == 0 ? open_path(path) : NULL;
}

static void *open_system(void) {
  *folder = '\0';
  void *library = NULL;
  for (int abi = NEWEST_ABI; !library && abi >= OLDEST_ABI; abi--) {
    char name[32];
    snprintf(name, sizeof name, "libnode.so.%d", abi);
    library = dlopen(name, RTLD_NOW | RTLD_GLOBAL);
  }
  return library;
}

static void *run_node(void *unused) {
  // Gives Node a working directory and umask of its own, as a child has. A sandbox may refuse.
  (void)unshare(CLONE_FS);
  node_start(ARGUMENT_COUNT, arguments);
  confined_end();
  return unused;
}

// libuv wants the arguments in one writable block.
static void make_arguments(const struct launch *launch) {
  static char block[PATH_MAX + 128];
  // Without the flag V8 ends with a trap instruction, where confine.c catches only `abort`.
  snprintf(block, sizeof block, "node%c--no-hard-abort%c%s%cembed%c%d", 0, 0, launch->script, 0, 0,
           launch->channel);
  arguments[0] = block;
  for (int i = 1; i < ARGUMENT_COUNT; i++) arguments[i] = strchr(arguments[i - 1], '\0') + 1;
}

const char *embed_start(const struct launch *launch) {
  const char *named = setting("TSREORDER_LIBNODE");
  void *library = named ? open_path(named) : open_private(launch->home, ".libnode");
  if (!library && named) return dlerror();
  if (!library) library = open_private(setting("HOME"), ".cache/tsreorder/libnode");
  if (!library) library = open_system();
  if (!library) return "no libnode was found";
  node_start = (int (*)(int, char **))dlsym(library, "_ZN4node5StartEiPPc");
  if (!node_start) return "the library has no node::Start";
  if (!confine(library, folder, launch->log)) return "the library's imports cannot be redirected";

  make_arguments(launch);
  pthread_attr_t attributes;
  pthread_t thread;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_SIZE);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  int error = pthread_create(&thread, &attributes, run_node, NULL);
  pthread_attr_destroy(&attributes);
  return error ? strerror(error) : NULL;
}

void embed_finish(void) { confined_wait(); }

static void exit_at_once(void) {
  fflush(NULL);
  _exit(EXIT_FAILURE);
}

// A thread cannot be killed, and libnode's destructors would crash under one that still runs. The
// link is failing anyway, so once the linker has tidied up, its `exit` skips them.
void embed_abandon(void) { atexit(exit_at_once); }
