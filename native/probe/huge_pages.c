// Tries what a program linked with huge_pages=yes does, on a nameless file in the folder that it is
// given. Exits with 0 if the kernel maps the file by a huge page, 1 if not, and 2 if it cannot try.

#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HUGE_PAGE = 2 << 20 };

static int has_huge_file_page(void) {
  FILE *summary = fopen("/proc/self/smaps_rollup", "r");
  unsigned long kilobytes = 0;
  for (char line[256]; summary && fgets(line, sizeof line, summary);)
    sscanf(line, "FilePmdMapped: %lu", &kilobytes);
  return kilobytes > 0;
}

/// Opened for reading only, and out of the page cache, as an installed program is.
static int make_file(const char *folder) {
  static char contents[HUGE_PAGE];
  int written = open(folder, O_TMPFILE | O_RDWR, 0700);
  if (written < 0 || write(written, contents, HUGE_PAGE) != HUGE_PAGE || fsync(written)) return -1;
  char path[64];
  snprintf(path, sizeof path, "/proc/self/fd/%d", written);
  int file = open(path, O_RDONLY);
  close(written);
  posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
  return file;
}

int main(int count, char **args) {
  int file = count == 2 ? make_file(args[1]) : -1;
  char *room = mmap(NULL, 2 * HUGE_PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (file < 0 || room == MAP_FAILED) return 2;
  char *code = room + -(uintptr_t)room % HUGE_PAGE;
  if (mmap(code, HUGE_PAGE, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_FIXED, file, 0) != code)
    return 2;
  madvise(code, HUGE_PAGE, MADV_HUGEPAGE);
  (void)*(volatile char *)code;
  return !has_huge_file_page();
}
