#include "words.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void die(const char *pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  fputs("tsreorder: ", stderr);
  vfprintf(stderr, pattern, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  exit(EXIT_FAILURE);
}

char *format(const char *pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  char *text;
  if (vasprintf(&text, pattern, arguments) < 0) die("out of memory");
  va_end(arguments);
  return text;
}

const char *base_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

bool starts_with(const char *text, const char *prefix) {
  return strncmp(text, prefix, strlen(prefix)) == 0;
}

void add_word(struct words *words, const char *word) {
  // Doubles at each power of two.
  if ((words->count & (words->count - 1)) == 0)
    words->at = realloc(words->at, (2 * words->count + 2) * sizeof *words->at);
  if (!words->at) die("out of memory");
  words->at[words->count++] = word;
  words->at[words->count] = NULL;
}

void add_words(struct words *words, const struct words *more) {
  for (size_t i = 0; i < more->count; i++) add_word(words, more->at[i]);
}

struct words read_words(const char *path) {
  struct words words = {0};
  FILE *file = fopen(path, "re");
  char *word = NULL;
  for (size_t size = 0; file && getdelim(&word, &size, '\0', file) > 0; word = NULL, size = 0)
    add_word(&words, word);
  if (file) fclose(file);
  return words;
}

void write_words(const char *path, const struct words *words) {
  FILE *file = fopen(path, "we");
  for (size_t i = 0; file && i < words->count; i++) fprintf(file, "%s%c", words->at[i], '\0');
  if (!file || fclose(file) != 0)
    die("cannot write %s: %s; make room, or set TMPDIR", path, strerror(errno));
}
