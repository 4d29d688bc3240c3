#include "children.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/node_signals.h"

// Well under what any kernel lets a program be given.
enum { LONGEST_COMMAND_LINE = 100000 };

static const int ENDING[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
// Node, and the linker.
static volatile pid_t children[2];
static volatile sig_atomic_t caught;
static bool was_sigchld_ignored;

int ending_signal(void) { return caught; }

static void pass_on(int number) {
  caught = number;
  for (size_t i = 0; i < 2; i++)
    if (children[i] > 0) kill(children[i], number);
}

// A signal that we were told to ignore stays ignored.
static void handle_endings(void (*handler)(int)) {
  struct sigaction action = {.sa_handler = handler};
  for (size_t i = 0; i < sizeof ENDING / sizeof *ENDING; i++)
    if (!is_ignored(ENDING[i])) sigaction(ENDING[i], &action, NULL);
}

pid_t start_child(void) {
  sigset_t all, before;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  // While SIGCHLD is ignored, the kernel keeps no status for us to wait for.
  was_sigchld_ignored |= is_ignored(SIGCHLD);
  signal(SIGCHLD, SIG_DFL);
  pid_t child = fork();
  if (child < 0) die("cannot start a process: %s; check `ulimit -u`", strerror(errno));
  handle_endings(child ? pass_on : SIG_DFL);
  if (child == 0) prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (child == 0 && was_sigchld_ignored) signal(SIGCHLD, SIG_IGN);
  children[children[0] > 0] = child;
  sigprocmask(SIG_SETMASK, &before, NULL);
  return child;
}

int wait_for(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  children[children[0] != child] = 0;
  return status;
}

void become(const char *linker, const struct words *arguments) {
  size_t length = 0;
  for (size_t i = 0; i < arguments->count; i++) length += strlen(arguments->at[i]) + sizeof(char *);
  struct words command = {0};
  add_word(&command, linker);
  if (length > LONGEST_COMMAND_LINE)
    add_word(&command, as_response_file(arguments));
  else
    add_words(&command, arguments);
  execv(linker, (char *const *)command.at);
  die("cannot run %s: %s", linker, strerror(errno));
}

static void redirect(int fd, const char *path) {
  int file = path ? open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600) : -1;
  if (file >= 0) dup2(file, fd);
}

int run_linker(const char *linker, const struct words *arguments, const char *output,
               const char *errors) {
  pid_t child = start_child();
  if (child > 0) return wait_for(child);
  redirect(STDOUT_FILENO, output);
  if (output && errors && strcmp(output, errors) == 0)
    dup2(STDOUT_FILENO, STDERR_FILENO);
  else
    redirect(STDERR_FILENO, errors);
  become(linker, arguments);
}

void end_like(int status) {
  if (!WIFSIGNALED(status)) exit(WEXITSTATUS(status));
  // A core of ours would replace the linker's.
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  signal(WTERMSIG(status), SIG_DFL);
  raise(WTERMSIG(status));
  exit(EXIT_FAILURE);
}
