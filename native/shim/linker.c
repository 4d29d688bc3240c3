#include "linker.h"

any_function linker_functions[KNOWN_TAGS];

void linker_message(int level, const char *text) {
  LINKER(TAG_MESSAGE, (int, const char *, ...))(level, "%s", text);
}
