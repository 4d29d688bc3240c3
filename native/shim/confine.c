// node::Start resets signals, raises limits, closes the jobserver's descriptors on exec, obeys
// NODE_OPTIONS, and exits or aborts the process. Undoing that afterwards would race with the
// linker, which runs meanwhile and may start a compiler. So libnode's own imports of those
// functions are pointed at the substitutes below, and nothing else in the process is touched.

#include "confine.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../common/node.h"
#include "../common/node_signals.h"
#include "channel.h"
#include "imports.h"
#include "launch.h"

static sem_t ended;
// As they were when the link started.
static uint64_t muted, ignored;
static FILE *log_stream;
static const char *private_folder;
static int (*real_uv_getenv)(const char *, char *, size_t *);
static int (*real_uv_open)(void *, void *, const char *, int, int, void *);

void confined_end(void) {
  channel_shut();
  sem_post(&ended);
  for (;;) pause();
}

void confined_wait(void) {
  while (sem_wait(&ended) != 0 && errno == EINTR) continue;
}

static int do_nothing(void) { return 0; }

// A plugin may start programs, or V8's profiler. Other signals remain the linker's.
static int confined_sigaction(int number, const struct sigaction *action, struct sigaction *old) {
  static const struct sigaction ignoring = {.sa_handler = SIG_IGN};
  if (number != SIGCHLD && number != SIGPROF) return sigaction(number, NULL, old);
  bool is_reset = action && action->sa_handler == SIG_DFL;
  return sigaction(number, is_reset && (ignored & signal_bit(number)) ? &ignoring : action, old);
}

// What the linker blocks, Node's threads must block too, or they would be given it. And Node
// expects a failed write to return an error: blocking does for its threads what ignoring would.
static bool stays_blocked(int number) {
  return number == SIGPIPE || number == SIGXFSZ || (muted & signal_bit(number));
}

static int confined_sigmask(int how, const sigset_t *set, sigset_t *old) {
  if (!set || how == SIG_BLOCK) return pthread_sigmask(how, set, old);
  sigset_t changed = *set;
  for (int number = 1; number <= LAST_SIGNAL; number++) {
    if (!stays_blocked(number)) continue;
    if (how == SIG_SETMASK)
      sigaddset(&changed, number);
    else
      sigdelset(&changed, number);
  }
  return pthread_sigmask(how, &changed, old);
}

static char *confined_getenv(const char *name) { return steers_node(name) ? NULL : getenv(name); }

// Empty rather than absent: Node aborts if a variable that it has listed cannot be read.
static int confined_uv_getenv(const char *name, char *value, size_t *size) {
  if (!steers_node(name) || !getenv(name)) return real_uv_getenv(name, value, size);
  *value = '\0';
  *size = 0;
  return 0;
}

// Debian's libnode aborts without some scripts under /usr/share/nodejs. A private copy has its own.
static int confined_uv_open(void *loop, void *request, const char *path, int flags, int mode,
                            void *callback) {
  static const char shared[] = "/usr/share/nodejs/";
  char copy[2 * PATH_MAX];
  if (*private_folder && strncmp(path, shared, strlen(shared)) == 0) {
    snprintf(copy, sizeof copy, "%s/share/nodejs/%s", private_folder, path + strlen(shared));
    if (access(copy, R_OK) == 0) path = copy;
  }
  return real_uv_open(loop, request, path, flags, mode, callback);
}

bool confine(void *library, const char *folder, int log) {
  static const struct substitute substitutes[] = {
      {"exit", confined_end},
      {"abort", confined_end},
      {"atexit", do_nothing},
      {"__cxa_atexit", do_nothing},
      {"setrlimit", do_nothing},
      {"setrlimit64", do_nothing},
      {"uv_disable_stdio_inheritance", do_nothing},
      {"sigaction", confined_sigaction},
      {"pthread_sigmask", confined_sigmask},
      {"getenv", confined_getenv},
      {"uv_os_getenv", confined_uv_getenv},
      {"uv_fs_open", confined_uv_open},
      {"stderr", &log_stream},
      {NULL, NULL},
  };
  muted = muted_signals();
  for (int number = 1; number <= LAST_SIGNAL; number++)
    if (is_ignored(number)) ignored |= signal_bit(number);
  private_folder = folder;
  real_uv_getenv = dlsym(library, "uv_os_getenv");
  real_uv_open = dlsym(library, "uv_fs_open");
  log_stream = fdopen(log, "w");
  return real_uv_getenv && real_uv_open && log_stream && !setvbuf(log_stream, NULL, _IONBF, 0) &&
         sem_init(&ended, 0, 0) == 0 && redirect_imports(library, substitutes);
}
