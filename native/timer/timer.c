// Measures one run for `tsreorder compare`. It is a program of its own because a child of Node
// would start with Node's peak memory as its own. lib/tools/compare/run.ts is its only client:
//
//   tsreorder-time warm|cold FILE COMMAND...
//
// `cold` first drops FILE from the page cache. The command keeps the standard streams, and
// descriptor 3 gets one line: the wait status; wall and CPU seconds; peak KiB; minor and major
// faults; whether the command opened FILE; and whether FILE stayed in the cache when it should not
// have.

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "../common/raw_bytes.h"

enum { RESULT = 3, CANNOT_RUN = 127 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double seconds(struct timeval time) {
  return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

// Returns false where files live in the cache, as on tmpfs.
static bool evict(const char *path) {
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  fsync(fd);
  posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
  unsigned char is_cached = 0;
  void *start = mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0);
  if (start != MAP_FAILED && mincore(start, 1, &is_cached) == 0) munmap(start, 1);
  close(fd);
  return !(is_cached & 1);
}

int main(int argc, char **argv) {
  if (argc < 4 || fcntl(RESULT, F_SETFD, FD_CLOEXEC) != 0) return 2;
  restore_raw_bytes(argv);
  restore_raw_bytes(environ);
  bool stayed = strcmp(argv[1], "cold") == 0 && !evict(argv[2]);
  int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
  bool is_watched = inotify_add_watch(watch, argv[2], IN_OPEN | IN_ONESHOT) >= 0;

  double start = now();
  pid_t child = fork();
  if (child == 0) {
    execvp(argv[3], argv + 3);
    fprintf(stderr, "%s\n", strerror(errno));
    _exit(CANNOT_RUN);
  }
  int status;
  struct rusage used;
  if (child < 0 || wait4(child, &status, 0, &used) < 0) return 1;
  double wall = now() - start;

  char events[256];
  bool was_opened = !is_watched || read(watch, events, sizeof events) > 0;
  dprintf(RESULT, "%d %.9f %.6f %ld %ld %ld %d %d\n", status, wall,
          seconds(used.ru_utime) + seconds(used.ru_stime), used.ru_maxrss, used.ru_minflt,
          used.ru_majflt, was_opened, stayed);
  return 0;
}
