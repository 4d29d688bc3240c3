#include "host.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/front_channel.h"
#include "../common/node_signals.h"
#include "channel.h"
#include "failure.h"
#include "host_child.h"
#include "host_embed.h"
#include "last_words.h"

static enum { NO_HOST, EMBEDDED, CHILD } host;
static char home[PATH_MAX], script[PATH_MAX + 32];
static struct launch launch = {home, script, -1, -1};

static bool home_has_package(void) {
  snprintf(script, sizeof script, "%s/dist/link/host/boot.js", home);
  return access(script, R_OK) == 0;
}

static void find_package(void) {
  Dl_info self;
  if (dladdr(&host, &self) && realpath(self.dli_fname, home)) {
    *strrchr(home, '/') = '\0';
    if (home_has_package()) return;
  }
  const char *named = setting("TSREORDER_HOME");
  if (!named)
    fail("cannot find the tsreorder package beside the plugin in %s; "
         "set TSREORDER_HOME to the package's folder, or use a symlink and not a copy",
         home);
  if (!realpath(named, home) || !home_has_package())
    fail("TSREORDER_HOME is %s, which holds no built tsreorder package; "
         "set it to the folder with the package's dist/ in it",
         named);
}

// Otherwise the channel could land on a closed standard stream and receive the linker's messages.
static void fill_closed_streams(void) {
  for (int fd = 0; fd <= STDERR_FILENO; fd++)
    if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) != fd)
      fail("cannot open /dev/null: %s", strerror(errno));
}

// Short of address space, Node tends to hang and not to fail. Its threads get the main stack's
// size.
static void check_address_space(void) {
  enum { MEGABYTE = 1 << 20, V8_MEGABYTES = 768, THREADS = 10 };
  struct rlimit space, stack;
  if (getrlimit(RLIMIT_AS, &space) != 0 || getrlimit(RLIMIT_STACK, &stack) != 0) return;
  rlim_t stacks = stack.rlim_cur == RLIM_INFINITY ? 0 : THREADS * (stack.rlim_cur / MEGABYTE);
  if (space.rlim_cur / MEGABYTE < V8_MEGABYTES + stacks)
    fail("Node needs at least %llu MiB of address space; raise `ulimit -v`",
         (unsigned long long)(V8_MEGABYTES + stacks));
}

// That Node is the front's to start and to stop, so it does not count as our host.
static bool join_front(void) {
  const char *named = setting(FRONT_CHANNEL_VARIABLE);
  int fd;
  unsigned long long inode;
  struct stat file;
  if (!named || sscanf(named, FRONT_CHANNEL_FORMAT, &fd, &inode) != 2) return false;
  if (fstat(fd, &file) != 0 || !S_ISSOCK(file.st_mode) || file.st_ino != inode) return false;
  fcntl(fd, F_SETFD, FD_CLOEXEC);
  channel_adopt(fd);
  return true;
}

void host_start(void) {
  if (join_front()) return;
  const char *choice = setting("TSREORDER_HOST");
  bool is_auto = !choice || strcmp(choice, "auto") == 0;
  bool is_embed = !is_auto && strcmp(choice, "embed") == 0;
  if (!is_auto && !is_embed && strcmp(choice, "child") != 0)
    fail("TSREORDER_HOST is '%s'; set it to auto, embed or child", choice);

  find_package();
  check_address_space();
  fill_closed_streams();
  launch.channel = channel_open();
  launch.log = memfd_create("node-log", MFD_CLOEXEC);
  if (launch.log < 0) fail("cannot start Node: %s; check `ulimit -n`", strerror(errno));

  if (is_auto || is_embed) {
    const char *problem = embed_start(&launch);
    if (!problem) {
      host = EMBEDDED;
      return;
    }
    if (is_embed || setting("TSREORDER_LIBNODE"))
      fail("cannot embed Node: %s; run `tsreorder setup`, set TSREORDER_LIBNODE to a libnode of "
           "Node 18 or later, or set TSREORDER_HOST=child",
           problem);
  }
  child_start(&launch);
  host = CHILD;
}

void host_finish(void) {
  channel_shut();
  if (host == EMBEDDED) embed_finish();
  if (host == CHILD) child_stop(false);
  host = NO_HOST;
}

void host_abandon(void) {
  if (host == EMBEDDED) embed_abandon();
  if (host == CHILD) child_stop(true);
  host = NO_HOST;
}

const char *host_cause_of_death(void) {
  static char log[16384], words[1536], cause[2048];
  char how[64] = "stopped";
  int killer = 0;
  if (host == CHILD) {
    // The channel can close a moment before the process ends; a dying one keeps its own status.
    int status = child_stop(true);
    host = NO_HOST;
    if (status != STATUS_LOST && WIFSIGNALED(status)) killer = WTERMSIG(status);
    if (killer)
      snprintf(how, sizeof how, "was killed by signal %d", killer);
    else if (status != STATUS_LOST)
      snprintf(how, sizeof how, "exited with status %d", WEXITSTATUS(status));
  }
  off_t skipped = lseek(launch.log, 0, SEEK_END) - (off_t)(sizeof log - 1);
  if (pread(launch.log, log, sizeof log - 1, skipped > 0 ? skipped : 0) < 0) *log = '\0';
  if (strstr(log, "out of memory") || strstr(log, " OOM"))
    return "Node ran out of memory; give the link more (see `ulimit -v`), or use a smaller profile";
  last_words(log, words, sizeof words);
  snprintf(cause, sizeof cause, "Node %s before the link was done%s%s; %s", how, *words ? ": " : "",
           words, advice_on_death(killer));
  return cause;
}
