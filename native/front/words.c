#include "words.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

// A response file may name itself.
enum { MOST_RESPONSE_FILES = 2000 };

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

// Splits in place, as binutils does: quotes group, and a backslash escapes, even inside quotes.
static void add_quoted(struct words *words, char *from, struct words *files) {
  for (;;) {
    while (isspace((unsigned char)*from)) from++;
    if (!*from) return;
    char *word = from, *to = from, quote = 0;
    for (; *from && (quote || !isspace((unsigned char)*from)); from++) {
      if (*from == '\\' && from[1])
        *to++ = *++from;
      else if (quote ? *from == quote : *from == '"' || *from == '\'')
        quote = quote ? 0 : *from;
      else
        *to++ = *from;
    }
    if (*from) from++;
    *to = '\0';
    add_expanded(words, word, files);
  }
}

void add_expanded(struct words *words, const char *word, struct words *files) {
  struct stat status;
  bool is_file = *word == '@' && stat(word + 1, &status) == 0 && S_ISREG(status.st_mode);
  FILE *file = is_file && files->count < MOST_RESPONSE_FILES ? fopen(word + 1, "re") : NULL;
  if (!file) return add_word(words, word);
  char *text = NULL;
  size_t size = 0;
  bool is_empty = getdelim(&text, &size, '\0', file) < 0;
  fclose(file);
  add_word(files, word + 1);
  if (!is_empty) add_quoted(words, text, files);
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

const char *as_response_file(const struct words *words) {
  int fd = memfd_create("arguments", 0);
  FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
  for (size_t i = 0; file && i < words->count; i++) {
    fputc('"', file);
    for (const char *c = words->at[i]; *c; c++)
      fprintf(file, strchr("\"\\", *c) ? "\\%c" : "%c", *c);
    fputs("\"\n", file);
  }
  if (!file || fflush(file) != 0) die("cannot make a response file: %s", strerror(errno));
  return format("@/proc/self/fd/%d", fd);
}
