#include "request.h"

#include <stdlib.h>
#include <string.h>

#include "../common/selection.h"
#include "responses.h"
#include "search.h"

// The value of the long option at `*at`, which is then moved to its last word; NULL for another.
static const char *take(const struct words *words, size_t *at, const char *name) {
  const char *word = words->at[*at];
  if (*word++ != '-') return NULL;
  word += *word == '-';
  if (!starts_with(word, name)) return NULL;
  word += strlen(name);
  if (*word == '=') return word + 1;
  return !*word && *at + 1 < words->count ? words->at[++*at] : NULL;
}

static bool is_among(const char *word, const char *const *list) {
  while (*list && strcmp(word, *list) != 0) list++;
  return *list;
}

// A linker gives an option to the plugin that was named last, which is ours. GCC's LTO options
// start with a dash. LLVM's are many, but only these few look like ours.
static bool is_for_lto(const char *option, bool has_llvm, bool has_plugin) {
  static const char *const llvm[] = {"jobs=", "mcpu=", "mtriple=", "dwo_dir=", NULL};
  if (*option == '-') return has_llvm || has_plugin;
  for (const char *const *name = llvm; *name; name++)
    if (starts_with(option, *name)) return has_llvm;
  return has_llvm && option[strspn(option, "abcdefghijklmnopqrstuvwxyz_")] != '=';
}

const char *last_option(const struct request *request, const char *name) {
  const char *value = NULL;
  for (size_t i = request->options.count; !value && i-- > 0;)
    value = option_value(request->options.at[i], name);
  return value;
}

static void return_lto_options(struct request *request, bool has_llvm, bool has_plugin) {
  struct words ours = {0};
  for (size_t i = 0; i < request->options.count; i++) {
    const char *option = request->options.at[i];
    if (is_for_lto(option, has_llvm, has_plugin))
      add_word(&request->plain, format("-plugin-opt=%s", option));
    else
      add_word(&ours, option);
  }
  request->options = ours;
}

// --chroot is among these because lld could not then open the files that the front makes.
static bool leaves_nothing_to_order(const char *word) {
  static const char *const exact[] = {"-r", "-i", "-Ur", "--version", "--help", "--chroot", NULL};
  const char *name = word + strspn(word, "-");
  // GNU ld takes the start of a name for the whole.
  bool is_relocatable = starts_with(name, "relo") && starts_with("relocatable", name);
  return is_among(word, exact) || (name != word && is_relocatable);
}

// The value of the option at `*at` if it names the output, as `take` gives it.
static const char *take_output(const struct words *words, size_t *at) {
  static const char *const names[] = {"output", "outpu", "outp", NULL};
  static const char *const others[] = {"-optimize", "-orphan-handling", "-out-implib", NULL};
  const char *word = words->at[*at], *value = NULL;
  if (strcmp(word, "-o") == 0) return take(words, at, "o");
  for (const char *const *name = names; *name && !value; name++) value = take(words, at, *name);
  if (value || !starts_with(word, "-o")) return value;
  for (const char *const *other = others; *other; other++)
    if (starts_with(word, *other)) return NULL;
  return word + strlen("-o");
}

static struct request read_in_dialect(const char *name, const struct words *given,
                                      const struct dialect *dialect) {
  // GCC runs collect-ld in place of any linker, whatever other -B folders hold, and says which.
  bool is_any = strcmp(name, "collect-ld") == 0;
  struct request request = {.linker = is_any ? "ld" : name, .output = "a.out"};
  struct words all = {0};
  for (size_t i = 0; i < given->count; i++)
    add_expanded_for(dialect, &all, given->at[i], &request.response_files);

  bool is_ours = false, has_llvm = false, has_plugin = false;
  for (size_t at = 0; at < all.count; at++) {
    size_t first = at;
    const char *word = all.at[at], *value;
    if ((value = take(&all, &at, "plugin"))) {
      is_ours = starts_with(base_name(value), "tsreorder");
      if (is_ours) {
        request.plugin = value;
        continue;
      }
      has_plugin = true;
      has_llvm |= starts_with(base_name(value), "LLVMgold");
    } else if (is_ours && (value = take(&all, &at, "plugin-opt"))) {
      add_word(&request.options, value);
      continue;
    } else if (is_any && starts_with(word, "-fuse-ld=")) {
      request.linker = format("ld.%s", strchr(word, '=') + 1);
      continue;
    } else if ((value = take_output(&all, &at))) {
      request.output = value;
    }
    request.is_idle |= leaves_nothing_to_order(word);
    while (first <= at) add_word(&request.plain, all.at[first++]);
  }
  // A user's own plugin gets every option.
  if (!last_option(&request, "script="))
    return_lto_options(&request, has_llvm || starts_with(request.linker, "ld.lld"), has_plugin);
  return request;
}

// lld heeds --rsp-quoting only outside all response files.
static struct dialect dialect_of(const struct request *request, const struct words *given) {
  const char *linker = find_linker(request->linker, request), *quoting = "posix", *value;
  const char *real = linker ? realpath(linker, NULL) : NULL;
  if (!real) return (struct dialect){0};
  bool is_lld = strstr(base_name(linker), "lld") || strstr(base_name(real), "lld");
  for (size_t at = 0; at < given->count; at++)
    if ((value = take(given, &at, "rsp-quoting"))) quoting = value;
  return (struct dialect){linker, is_lld, is_lld && strcmp(quoting, "windows") == 0};
}

// The arguments say which linker it is, and that says how response files are to be read.
struct request read_request(const char *name, char **arguments) {
  struct words given = {0};
  for (; *arguments; arguments++) add_word(&given, *arguments);
  struct request draft = read_in_dialect(name, &given, &(struct dialect){0});
  struct dialect dialect = dialect_of(&draft, &given);
  write_responses_for(&dialect);
  return read_in_dialect(name, &given, &dialect);
}
