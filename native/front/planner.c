#include "planner.h"

#include <errno.h>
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

#include "../common/node.h"
#include "../common/node_signals.h"
#include "children.h"
#include "gold.h"
#include "sockets.h"

enum { OPEN_FOLDERS = 16 };
// The bits of an order from Node.
enum { CAPTURE = 1, SERVE_PLUGIN = 2 };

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
  // A thin archive cannot name a path with a newline, and GNU ld takes a backslash there for a
  // slash.
  bool is_usable = place && !strpbrk(place, "\n\\");
  folder = format("%s/tsreorder-XXXXXX", is_usable ? place : "/tmp");
  if (!mkdtemp(folder)) die("cannot make %s: %s; set TMPDIR", folder, strerror(errno));
  owner = getpid();
  atexit(remove_folder);
  write_words(in_folder("options"), &request->options);
  write_words(in_folder("arguments"), &request->plain);
  write_words(in_folder("responses"), &request->response_files);
}

static _Noreturn void become_node(const char *node, const char *kind) {
  // If we are killed outright, Node is to outlive us, and remove the folder.
  prctl(PR_SET_PDEATHSIG, 0);
  uint64_t muted = muted_signals();
  char muted_setting[LONGEST_MUTED_SETTING];
  describe_muted(muted, muted_setting);
  struct words environment = {0};
  add_word(&environment, muted_setting);
  for (char **variable = environ; *variable; variable++)
    if (!steers_node(*variable)) add_word(&environment, *variable);
  char *self = realpath("/proc/self/exe", NULL);
  if (!self) die("cannot find the tsreorder package; mount /proc");
  const char *script =
      format("%.*s../../dist/link/front/boot.js", (int)(base_name(self) - self), self);
  struct words command = {0};
  add_word(&command, node);
  add_word(&command, script);
  add_word(&command, kind);
  add_word(&command, folder);
  pass_sockets_to_node(&command);
  leave_group(muted);
  execve(node, (char *const *)command.at, (char *const *)environment.at);
  die("cannot run %s: %s; set TSREORDER_NODE to the executable of Node", node, strerror(errno));
}

// As after `2>&1`, or on a terminal. The order of the two streams' lines can then be seen.
static bool has_one_stream(void) {
  struct stat output, errors;
  return fstat(STDOUT_FILENO, &output) == 0 && fstat(STDERR_FILENO, &errors) == 0 &&
         output.st_dev == errors.st_dev && output.st_ino == errors.st_ino;
}

static int run_captured(linker_runner *run, const char *linker, const struct words *arguments) {
  const char *output = in_folder("stdout"), *errors = in_folder("stderr");
  write_words(errors, &(struct words){0});
  return run_link(run, linker, arguments, output, has_one_stream() ? output : errors);
}

static int obey(char order, const char *linker) {
  struct words arguments = read_words(in_folder("command"));
  linker_runner *run = order & SERVE_PLUGIN ? run_with_socket : run_linker;
  int status = order & CAPTURE ? run_captured(run, linker, &arguments)
                               : run_link(run, linker, &arguments, NULL, NULL);
  if (order & SERVE_PLUGIN) close_unused_sockets();
  return status;
}

int link_with_planner(const char *node, const char *kind, const char *linker,
                      const struct request *request) {
  int channel = open_sockets(), status = W_EXITCODE(EXIT_FAILURE, 0);
  make_folder(request);
  pid_t planner = start_child();
  if (planner == 0) become_node(node, kind);
  close_ends_of_node();

  for (char order; !ending_signal() && read(channel, &order, 1) == 1;) {
    status = obey(order, linker);
    send(channel, &status, sizeof status, MSG_NOSIGNAL);
  }
  int verdict = wait_for(planner);
  remove_folder();
  if (verdict == 0) return status;

  struct stat output;
  if (lstat(request->output, &output) == 0 && S_ISREG(output.st_mode)) unlink(request->output);
  if (ending_signal()) return W_EXITCODE(0, ending_signal());
  if (WIFSIGNALED(verdict))
    die("Node was killed by signal %d before the link was done; %s", WTERMSIG(verdict),
        advice_on_death(WTERMSIG(verdict)));
  return W_EXITCODE(EXIT_FAILURE, 0);
}
