#include "host_child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/node.h"
#include "../common/node_signals.h"
#include "buffer.h"
#include "failure.h"

enum { CANNOT_EXECUTE = 127 };

static pid_t child;

static const char *runnable_node(void) {
  const char *node = find_node();
  if (!node)
    fail("cannot find Node: there is no '%s' on PATH; install Node 18 or later, or set "
         "TSREORDER_NODE to its executable",
         node_name());
  if (access(node, X_OK) != 0)
    fail("TSREORDER_NODE is %s: %s; set it to the executable of Node 18 or later", node,
         strerror(errno));
  return node;
}

static char **environment_for_node(uint64_t muted) {
  static char muted_setting[LONGEST_MUTED_SETTING];
  describe_muted(muted, muted_setting);
  size_t count = 0;
  while (environ[count]) count++;
  char **kept = allocate(count + 2, sizeof *kept), **next = kept;
  *next++ = muted_setting;
  for (size_t i = 0; i < count; i++)
    if (!steers_node(environ[i])) *next++ = environ[i];
  return kept;
}

void child_start(const struct launch *launch) {
  const char *node = runnable_node();
  // Node starts with the log as its standard error, and takes this one back once it is running.
  int real_stderr = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
  char channel_text[16], stderr_text[16];
  snprintf(channel_text, sizeof channel_text, "%d", launch->channel);
  snprintf(stderr_text, sizeof stderr_text, "%d", real_stderr);
  const char *argv[] = {node, launch->script, "child", channel_text, stderr_text, NULL};
  uint64_t muted = muted_signals();
  char **environment = environment_for_node(muted);

  pid_t parent = getpid();
  child = real_stderr < 0 ? -1 : fork();
  if (child == 0) {
    leave_group(muted);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent &&
        fcntl(launch->channel, F_SETFD, 0) == 0 && fcntl(real_stderr, F_SETFD, 0) == 0 &&
        dup2(launch->log, STDERR_FILENO) >= 0)
      execve(node, (char *const *)argv, environment);
    _exit(CANNOT_EXECUTE);
  }
  if (child < 0) fail("cannot start %s: %s; check `ulimit -a`", node, strerror(errno));
  free(environment);
  close(real_stderr);
  close(launch->channel);
}

int child_stop(bool kill_first) {
  if (kill_first) kill(child, SIGKILL);
  int status = STATUS_LOST;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  return status;
}
