// V8 dies with a log like this one, of which the second, third and last lines tell something:
//
//     #
//     # Fatal error in ../deps/v8/src/heap/heap.cc, line 71
//     # Check failed: is_main_thread.
//     #
//     #FailureMessage Object: 0x7ffd6e4c9a10
//      1: 0x21e5f91 V8_Fatal(char const*, ...) [node]

#include "last_words.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { MOST_CAUSES = 3, MOST_FRAMES = 6, LONGEST_CAUSE = 200, LONGEST_FRAME = 100 };

static void append(char *into, size_t size, const char *separator, const char *text, int longest) {
  int length = 0;
  while (length < longest && !iscntrl((unsigned char)text[length])) length++;
  size_t used = strlen(into);
  snprintf(into + used, size - used, "%s%.*s", used ? separator : "", length, text);
}

// Skips a frame's number, and its address if it has a name too. NULL for any other line.
static const char *frame_in(const char *line) {
  int name = 0, address = 0;
  sscanf(line, "%*u: %n0x%*x %n", &address, &name);
  if (!address) return NULL;
  return name && line[name] != '[' && line[name] ? line + name : line + address;
}

static bool is_cause(const char *line) {
  return strcasestr(line, "error") || strcasestr(line, "failed") || strstr(line, "unreachable");
}

void last_words(char *log, char *into, size_t size) {
  const char *first = "";
  int causes = 0, frames = 0;
  *into = '\0';
  for (char *line, *rest = log; (line = strsep(&rest, "\n")) && frames < MOST_FRAMES;) {
    line += strspn(line, "# ");
    const char *frame = frame_in(line);
    if (frame && !causes && !frames) append(into, size, "", first, LONGEST_CAUSE);
    if (frame)
      append(into, size, frames++ ? " < " : "; in ", frame, LONGEST_FRAME);
    else if (!frames && is_cause(line) && causes++ < MOST_CAUSES)
      append(into, size, " ", line, LONGEST_CAUSE);
    if (!*first) first = line;
  }
  if (!*into) append(into, size, "", first, LONGEST_CAUSE);
}
