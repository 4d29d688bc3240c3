#include "failure.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "linker.h"

static void (*preparation)(const char *text);

void before_failing(void (*prepare)(const char *text)) { preparation = prepare; }

void fail(const char *format, ...) {
  char text[8192] = "tsreorder: ";
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text + strlen(text), sizeof text - strlen(text), format, arguments);
  va_end(arguments);
  if (preparation) preparation(text);
  if (linker_functions[TAG_MESSAGE])
    linker_message(LEVEL_FATAL, text);
  else
    fprintf(stderr, "%s\n", text);
  exit(EXIT_FAILURE);
}
