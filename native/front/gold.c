#include "gold.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "children.h"
#include "search.h"

// Whether the word is such an option, with one dash or two, and perhaps with `=VALUE`.
static bool is_one_of(const char *word, const char *const *names) {
  const char *rest = word + strspn(word, "-");
  for (; rest != word && *names; names++)
    if (strcspn(rest, "=") == strlen(*names) && starts_with(rest, *names)) return true;
  return false;
}

// The first such word of the link; or NULL.
static const char *find_option(const struct request *request, const char *const *names) {
  for (size_t i = 0; i < request->plain.count; i++)
    if (is_one_of(request->plain.at[i], names)) return request->plain.at[i];
  return NULL;
}

// Under these options, GNU ld too keeps code and data together.
static const char *const ONE_IMAGE[] = {"N", "omagic", "n", "nmagic", "oformat", NULL};
// With -Ttext and --rosegment, gold maps the data over the last page of code, and the program
// crashes. The others place a whole segment, and which that is would change.
static const char *const FIXED_ADDRESS[] = {"Ttext", "Ttext-segment", "Trodata-segment",
                                            "section-start", NULL};

// With --rosegment, gold takes the read-only data for the start of the program. Code that uses this
// symbol, as that of -pg does, then crashes.
#define START_SYMBOL "__executable_start"

static bool has_added_rosegment;

static void warn_of_executable_data(const char *cause, size_t length) {
  fprintf(stderr,
          "tsreorder: because of %.*s, gold leaves read-only data executable; "
          "to avoid that, use `tsreorder ldflags --linker bfd`\n",
          (int)length, cause);
}

void separate_code_from_data(struct request *request) {
  static const char *const chosen[] = {"rosegment", "no-rosegment", NULL};
  if (find_option(request, chosen) || find_option(request, ONE_IMAGE)) return;
  const char *fixing = find_option(request, FIXED_ADDRESS);
  if (fixing) return warn_of_executable_data(fixing, strcspn(fixing, "="));
  struct words arguments = {0};
  add_word(&arguments, "--rosegment");
  add_words(&arguments, &request->plain);
  request->plain = arguments;
  has_added_rosegment = true;
}

// To a file, or without one to our own standard error.
static void pass_on(const char *text, size_t length, const char *errors) {
  FILE *stream = errors ? fopen(errors, "we") : stderr;
  if (!stream) return;
  fwrite(text, 1, length, stream);
  if (errors) fclose(stream);
}

// Only gold knows of every reference, LTO's included, and it tells of them on standard error.
int run_link(linker_runner *run, const char *linker, const struct words *arguments,
             const char *output, const char *errors) {
  if (!has_added_rosegment) return run(linker, arguments, output, errors);
  int log = memfd_create("errors", MFD_CLOEXEC);
  if (log < 0) die("cannot make a file in memory: %s; check `ulimit -n`", strerror(errno));
  const char *log_path = format("/proc/self/fd/%d", log);
  bool has_one_stream = output && errors && strcmp(output, errors) == 0;
  struct words traced = {0};
  add_word(&traced, "--trace-symbol=" START_SYMBOL);
  add_words(&traced, arguments);
  int status = run(linker, &traced, has_one_stream ? log_path : output, log_path);

  size_t length = (size_t)lseek(log, 0, SEEK_END);
  const char *text = length > 0 ? mmap(NULL, length, PROT_READ, MAP_PRIVATE, log, 0) : "";
  if (text == MAP_FAILED) die("cannot read what gold printed: %s", strerror(errno));
  close(log);
  static const char mention[] = " " START_SYMBOL "\n";
  if (ending_signal() || !memmem(text, length, mention, strlen(mention))) {
    pass_on(text, length, errors);
    return status;
  }
  warn_of_executable_data(START_SYMBOL, strlen(START_SYMBOL));
  struct words unseparated = {0};
  for (size_t i = 0; i < arguments->count; i++)
    if (strcmp(arguments->at[i], "--rosegment") != 0) add_word(&unseparated, arguments->at[i]);
  return run(linker, &unseparated, output, errors);
}

static bool is_stream(const char *path) {
  struct stat status;
  return strcmp(path, "-") == 0 || starts_with(path, "/dev/") || starts_with(path, "/proc/") ||
         (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
}

bool lists_on_stream(const struct request *request) {
  static const char *const printing[] = {"t",    "trace",   "M",     "print-map",
                                         "cref", "verbose", "debug", NULL};
  static const char *const writing[] = {"Map", "dependency-file", "print-symbol-counts", NULL};
  for (size_t i = 0; i < request->plain.count; i++) {
    const char *word = request->plain.at[i], *equals = strchr(word, '=');
    const char *value = equals ? equals + 1 : request->plain.at[i + 1];
    if (is_one_of(word, printing)) return true;
    if (is_one_of(word, writing) && value && is_stream(value)) return true;
  }
  return false;
}

// A linker reads its options in turn, and so reaches this last one only if it took the others.
static bool takes_options(const char *linker, const struct request *request) {
  struct words arguments = {0};
  add_words(&arguments, &request->plain);
  add_word(&arguments, "--version");
  return linker && run_linker(linker, &arguments, "/dev/null", "/dev/null") == 0;
}

void advise_on_gold(const char *gold, const struct request *request) {
  if (takes_options(gold, request) || !takes_options(find_linker("ld.bfd", request), request))
    return;
  fputs("tsreorder: gold refuses an option of this link that GNU ld takes; "
        "use `tsreorder ldflags --linker bfd`\n",
        stderr);
}
