#include "gold.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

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

void separate_code_from_data(struct request *request) {
  static const char *const chosen[] = {"rosegment", "no-rosegment", NULL};
  if (find_option(request, chosen) || find_option(request, ONE_IMAGE)) return;
  const char *fixing = find_option(request, FIXED_ADDRESS);
  if (fixing) {
    fprintf(stderr,
            "tsreorder: because of %.*s, gold leaves read-only data executable; "
            "to avoid that, use `tsreorder ldflags --linker bfd`\n",
            (int)strcspn(fixing, "="), fixing);
    return;
  }
  struct words arguments = {0};
  add_word(&arguments, "--rosegment");
  add_words(&arguments, &request->plain);
  request->plain = arguments;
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
