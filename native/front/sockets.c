#include "sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../common/front_channel.h"
#include "children.h"
#include "gold.h"

// A run may end in the middle of a frame, so each has a socket to itself.
enum { OWN_SOCKET, FIRST_OF_PLUGIN, SOCKETS = FIRST_OF_PLUGIN + MOST_RUNS_OF_LINK };

static int our_ends[SOCKETS], ends_of_node[SOCKETS];
static size_t next_of_plugin = FIRST_OF_PLUGIN;

static _Noreturn void die_of_errno(void) {
  die("cannot start Node: %s; check `ulimit -n`", strerror(errno));
}

// A socket that took the place of a closed standard stream would receive messages.
static int above_standard_streams(int fd) {
  if (fd > STDERR_FILENO) return fd;
  int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  if (moved < 0) die_of_errno();
  close(fd);
  return moved;
}

static void keep_across_exec(int fd) {
  if (fcntl(fd, F_SETFD, 0) != 0) die_of_errno();
}

int open_sockets(void) {
  for (size_t i = 0; i < SOCKETS; i++) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) die_of_errno();
    our_ends[i] = above_standard_streams(ends[0]);
    ends_of_node[i] = above_standard_streams(ends[1]);
  }
  return our_ends[OWN_SOCKET];
}

void pass_sockets_to_node(struct words *command) {
  for (size_t i = 0; i < SOCKETS; i++) {
    keep_across_exec(ends_of_node[i]);
    add_word(command, format("%d", ends_of_node[i]));
  }
}

void close_ends_of_node(void) {
  for (size_t i = 0; i < SOCKETS; i++) close(ends_of_node[i]);
}

// Closing alone would not do, since the linker may have left a child that has the socket too.
static void close_next(void) {
  shutdown(our_ends[next_of_plugin], SHUT_RDWR);
  close(our_ends[next_of_plugin]);
  next_of_plugin++;
}

int run_with_socket(const char *linker, const struct words *arguments, const char *output,
                    const char *errors) {
  if (next_of_plugin == SOCKETS) die("internal error: gold was run too often; please report it");
  int fd = our_ends[next_of_plugin];
  struct stat file;
  if (fstat(fd, &file) != 0) die_of_errno();
  keep_across_exec(fd);
  unsigned long long inode = file.st_ino;
  setenv(FRONT_CHANNEL_VARIABLE, format(FRONT_CHANNEL_FORMAT, fd, inode), 1);
  int status = run_linker(linker, arguments, output, errors);
  unsetenv(FRONT_CHANNEL_VARIABLE);
  close_next();
  return status;
}

void close_unused_sockets(void) {
  while (next_of_plugin < SOCKETS) close_next();
}
