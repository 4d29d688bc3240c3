#include "request.h"

#include <string.h>

#include "../common/selection.h"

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

struct request read_request(const char *name, char **arguments) {
  static const char *const idle[] = {"-r", "-Ur", "--relocatable", "--version", "--help", NULL};
  // GCC runs collect-ld in place of any linker, whatever other -B folders hold, and says which.
  bool is_any = strcmp(name, "collect-ld") == 0;
  struct request request = {.linker = is_any ? "ld" : name, .output = "a.out"};
  struct words all = {0};
  for (; *arguments; arguments++) add_expanded(&all, *arguments, &request.response_files);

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
    } else if ((value = take(&all, &at, "output")) || (value = take(&all, &at, "o"))) {
      request.output = value;
    } else if (starts_with(word, "-o") && !starts_with(word, "-oformat") && !strchr(word, '=')) {
      request.output = word + 2;
    }
    request.is_idle |= is_among(word, idle);
    while (first <= at) add_word(&request.plain, all.at[first++]);
  }
  // A user's own plugin gets every option.
  if (!last_option(&request, "script="))
    return_lto_options(&request, has_llvm || starts_with(request.linker, "ld.lld"), has_plugin);
  return request;
}
