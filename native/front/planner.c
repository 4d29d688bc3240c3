#include "planner.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "children.h"

enum { CHANNEL = 3, OPEN_FOLDERS = 16 };

static char *folder;
static pid_t owner;

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place) {
  (void)status, (void)type, (void)place;
  remove(path);
  return 0;
}

static void remove_folder(void) {
  if (getpid() == owner) nftw(folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
}

static const char *in_folder(const char *name) { return format("%s/%s", folder, name); }

static void make_folder(const struct request *request) {
  char *place = getenv("TMPDIR") ? realpath(getenv("TMPDIR"), NULL) : NULL;
  folder = format("%s/tsreorder-XXXXXX", place ? place : "/tmp");
  if (!mkdtemp(folder)) die("cannot make %s: %s; set TMPDIR", folder, strerror(errno));
  owner = getpid();
  atexit(remove_folder);
  write_words(in_folder("options"), &request->options);
  write_words(in_folder("arguments"), &request->plain);
  write_words(in_folder("responses"), &request->response_files);
}

static _Noreturn void become_node(const char *node, const char *kind, int channel) {
  // If we are killed outright, Node is to outlive us, and remove the folder.
  prctl(PR_SET_PDEATHSIG, 0);
  if (dup2(channel, CHANNEL) < 0 || fcntl(CHANNEL, F_SETFD, 0) != 0) die("cannot start Node");
  struct words environment = {0};
  for (char **variable = environ; *variable; variable++)
    if (!starts_with(*variable, "NODE_")) add_word(&environment, *variable);
  char *self = realpath("/proc/self/exe", NULL);
  if (!self) die("cannot find the tsreorder package; mount /proc");
  const char *script = format("%.*s../../dist/front/boot.js", (int)(base_name(self) - self), self);
  const char *command[] = {node, script, kind, folder, NULL};
  execve(node, (char *const *)command, (char *const *)environment.at);
  die("cannot run %s: %s; set TSREORDER_NODE to the executable of Node", node, strerror(errno));
}

int link_with_planner(const char *node, const char *kind, const char *linker,
                      const struct request *request) {
  int ends[2], status = W_EXITCODE(EXIT_FAILURE, 0);
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    die("cannot start Node: %s; check `ulimit -n`", strerror(errno));
  make_folder(request);
  pid_t planner = start_child();
  if (planner == 0) become_node(node, kind, ends[1]);
  close(ends[1]);

  for (char order; !ending_signal() && read(ends[0], &order, 1) == 1;) {
    struct words arguments = read_words(in_folder("command"));
    bool captures = order == 'c';
    status = run_linker(linker, &arguments, captures ? in_folder("stdout") : NULL,
                        captures ? in_folder("stderr") : NULL);
    send(ends[0], &status, sizeof status, MSG_NOSIGNAL);
  }
  int verdict = wait_for(planner);
  remove_folder();
  if (verdict == 0) return status;

  struct stat output;
  if (lstat(request->output, &output) == 0 && S_ISREG(output.st_mode)) unlink(request->output);
  if (ending_signal()) return W_EXITCODE(0, ending_signal());
  if (WIFSIGNALED(verdict))
    die("Node was killed by signal %d before the link was done; check that memory did not run "
        "out (see `ulimit -v`), and run `tsreorder doctor`",
        WTERMSIG(verdict));
  return W_EXITCODE(EXIT_FAILURE, 0);
}
