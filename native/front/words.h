// Lists of words, as on a command line. The front is short-lived, and frees nothing.
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct words {
  // Ends with NULL, unless it is NULL itself.
  const char **at;
  size_t count;
};

void add_word(struct words *words, const char *word);
void add_words(struct words *words, const struct words *more);

// Adds a word, or for `@FILE` the words in that file, whose path then goes into `files`.
// It reads a file as a compiler driver does; responses.h has the linkers' ways.
void add_expanded(struct words *words, const char *word, struct words *files);

// Words that each end with NUL, as in /proc/PID/cmdline. None if the file cannot be read.
struct words read_words(const char *path);
void write_words(const char *path, const struct words *words);

// `@FILE`, for a response file in memory that a child can read.
const char *as_response_file(const struct words *words);

char *format(const char *pattern, ...) __attribute__((format(printf, 1, 2)));
const char *base_name(const char *path);
bool starts_with(const char *text, const char *prefix);

// Prints one diagnostic, and exits with 1.
_Noreturn void die(const char *pattern, ...) __attribute__((format(printf, 1, 2)));
