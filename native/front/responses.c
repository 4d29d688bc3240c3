#include "responses.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "children.h"

// A response file may name itself.
enum { MOST_RESPONSE_FILES = 2000 };

static struct dialect of_next_reader;

void write_responses_for(const struct dialect *dialect) { of_next_reader = *dialect; }

static FILE *open_in_memory(void) {
  int fd = memfd_create("arguments", 0);
  FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
  if (!file) die("cannot make a response file: %s", strerror(errno));
  return file;
}

static const char *as_argument(FILE *file) {
  if (fflush(file) != 0) die("cannot make a response file: %s", strerror(errno));
  return format("@/proc/self/fd/%d", fileno(file));
}

// Every linker reads this quoting alike. --rsp-quoting does not count from inside the file.
const char *as_response_file(const struct words *words) {
  FILE *file = open_in_memory();
  for (size_t i = 0; i < words->count; i++) {
    fputc('"', file);
    for (const char *c = words->at[i]; *c; c++)
      fprintf(file, strchr("\"\\", *c) ? "\\%c" : "%c", *c);
    // lld would drop an empty word, but keeps this one, and reads it as empty.
    if (!*words->at[i] && of_next_reader.is_lld) fputc('\0', file);
    fputs("\"\n", file);
  }
  return as_argument(file);
}

// A question to the linker: a response file that asks for --version only if read in a certain way.
struct question {
  const char *text;
  bool is_asked, succeeds;
};

static bool succeeds(struct question *question, const char *linker) {
  if (question->is_asked) return question->succeeds;
  FILE *file = open_in_memory();
  fputs(question->text, file);
  struct words arguments = {0};
  add_word(&arguments, as_argument(file));
  question->succeeds = run_linker(linker, &arguments, "/dev/null", "/dev/null") == 0;
  question->is_asked = true;
  fclose(file);
  return question->succeeds;
}

static bool escapes_as_shell(const struct dialect *dialect) {
  static struct question escapes_in_single_quotes = {.text = "'--vers\\ion'"};
  if (!dialect->linker || dialect->is_lld) return false;
  return !succeeds(&escapes_in_single_quotes, dialect->linker);
}

static bool keeps_empty_words(const struct dialect *dialect) {
  static struct question takes_empty_name = {.text = "-soname '' --version"};
  return !dialect->is_lld || dialect->is_windows || succeeds(&takes_empty_name, dialect->linker);
}

static bool is_blank(const struct dialect *dialect, char c) {
  return c && strchr(dialect->is_lld ? " \t\r\n" : " \t\r\n\v\f", c);
}

// `from` is at a backslash. Writes what it stands for, and returns what follows that.
static const char *take_escape(const struct dialect *dialect, const char *from, char quote,
                               FILE *word) {
  char next = from[1];
  bool is_plain_to_shell = quote == '\'' || (quote == '"' && !strchr("$`\"\\\n", next));
  bool is_plain = (is_plain_to_shell && escapes_as_shell(dialect)) || (!next && dialect->is_lld);
  if (is_plain) fputc('\\', word);
  if (is_plain || !next) return from + 1;
  bool joins_lines = next == '\n' && escapes_as_shell(dialect);
  if (!joins_lines) fputc(next, word);
  return from + 2;
}

// Writes the word that starts at `from`, and returns what follows it.
static const char *take_word(const struct dialect *dialect, const char *from, FILE *word) {
  char quote = 0;
  while (*from && (quote || !is_blank(dialect, *from))) {
    if (*from == '\\') {
      from = take_escape(dialect, from, quote, word);
      continue;
    }
    if (*from == quote)
      quote = 0;
    else if (!quote && strchr("\"'", *from))
      quote = *from;
    else
      fputc(*from, word);
    from++;
  }
  return from;
}

// Here backslashes escape only ahead of a quote, and two quotes inside quotes stand for one.
static const char *take_windows_word(const struct dialect *dialect, const char *from, FILE *word) {
  bool is_quoted = false;
  while (*from && (is_quoted || !is_blank(dialect, *from))) {
    size_t backslashes = strspn(from, "\\");
    if (from[backslashes] != '"') {
      size_t length = backslashes > 0 ? backslashes : 1;
      fwrite(from, 1, length, word);
      from += length;
      continue;
    }
    fwrite(from, 1, backslashes / 2, word);
    from += backslashes + 1;
    bool is_escaped = backslashes % 2 == 1;
    bool is_doubled = !is_escaped && is_quoted && *from == '"';
    if (is_doubled) from++;
    if (is_escaped || is_doubled)
      fputc('"', word);
    else
      is_quoted = !is_quoted;
  }
  return from;
}

// Collects what is written to `file`, which `finish` closes.
struct text {
  char *bytes;
  size_t size;
  FILE *file;
};

static void start(struct text *text) {
  text->file = open_memstream(&text->bytes, &text->size);
  if (!text->file) die("out of memory");
}

static char *finish(struct text *text) {
  if (fclose(text->file) != 0) die("out of memory");
  return text->bytes;
}

static void put_utf8(uint32_t code, FILE *file) {
  static const unsigned char leads[] = {0x00, 0xc0, 0xe0, 0xf0};
  int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  fputc(leads[following] | code >> 6 * following, file);
  for (int i = following - 1; i >= 0; i--) fputc(0x80 | (code >> 6 * i & 0x3f), file);
}

static char *from_utf16(const unsigned char *bytes, size_t size, bool is_big_endian) {
  enum { FIRST_HALF = 0xd800, SECOND_HALF = 0xdc00, HALF_BITS = 10, FIRST_PAIRED = 0x10000 };
  struct text text;
  start(&text);
  uint32_t pending = 0;
  for (size_t at = 0; at + 1 < size; at += 2) {
    uint32_t unit = bytes[at + !is_big_endian] << 8 | bytes[at + is_big_endian];
    if (unit >= FIRST_HALF && unit < SECOND_HALF) {
      pending = FIRST_PAIRED + ((unit - FIRST_HALF) << HALF_BITS);
      continue;
    }
    put_utf8(pending ? pending + (unit - SECOND_HALF) : unit, text.file);
    pending = 0;
  }
  return finish(&text);
}

static const char *without_byte_order_mark(const char *bytes, size_t size) {
  static const char utf8[] = "\xef\xbb\xbf", big[] = "\xfe\xff", little[] = "\xff\xfe";
  if (starts_with(bytes, utf8)) return bytes + strlen(utf8);
  if (!starts_with(bytes, big) && !starts_with(bytes, little)) return bytes;
  const unsigned char *units = (const unsigned char *)bytes + strlen(big);
  return from_utf16(units, size - strlen(big), starts_with(bytes, big));
}

// NULL if the linker would not take it for a response file.
static const char *read_text(const struct dialect *dialect, const char *path) {
  // The command line may be read twice, but a pipe only once.
  static struct words pipes, piped;
  for (size_t i = 0; i < pipes.count; i++)
    if (strcmp(pipes.at[i], path) == 0) return piped.at[i];

  struct stat status;
  if (stat(path, &status) != 0 || S_ISDIR(status.st_mode)) return NULL;
  bool is_pipe = !S_ISREG(status.st_mode);
  FILE *file = is_pipe && !dialect->is_lld ? NULL : fopen(path, "re");
  if (!file) return NULL;
  struct text text;
  start(&text);
  for (int c; (c = fgetc(file)) != EOF;) fputc(c, text.file);
  fclose(file);
  const char *bytes = finish(&text);
  if (dialect->is_lld) bytes = without_byte_order_mark(bytes, text.size);
  if (is_pipe) {
    add_word(&pipes, path);
    add_word(&piped, bytes);
  }
  return bytes;
}

void add_expanded_for(const struct dialect *dialect, struct words *words, const char *word,
                      struct words *files) {
  bool may_be_file = *word == '@' && files->count < MOST_RESPONSE_FILES;
  const char *from = may_be_file ? read_text(dialect, word + 1) : NULL;
  if (!from) return add_word(words, word);
  add_word(files, word + 1);
  for (;;) {
    while (is_blank(dialect, *from)) from++;
    if (!*from) return;
    struct text text;
    start(&text);
    from = (dialect->is_windows ? take_windows_word : take_word)(dialect, from, text.file);
    const char *inner = finish(&text);
    if (*inner || keeps_empty_words(dialect)) add_expanded_for(dialect, words, inner, files);
  }
}

void add_expanded(struct words *words, const char *word, struct words *files) {
  add_expanded_for(&(struct dialect){0}, words, word, files);
}
