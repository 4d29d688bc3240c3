// The front: a stand-in for the linker, which the compiler driver finds through -B. The scripts
// beside it, named ld, ld.gold and so on, run it as `tsreorder-ld NAME ARGUMENTS...`.
//
// It starts Node only for what no plugin can do: order under lld, give GNU ld a script, split, or
// mend what the linker prints.

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "../common/node.h"
#include "../common/selection.h"
#include "children.h"
#include "gold.h"
#include "planner.h"
#include "search.h"

// Two options that `tsreorder ldflags` passes for the front alone; lib/cli/ldflags.ts explains
// them.
#define NOTE_FROM_CLANG "tsreorder: "
#define SEPARATE_ALL "separate_code=all"

static const char *kind_in(const char *path) {
  static const char *const kinds[] = {"gold", "lld", "mold", NULL};
  for (const char *const *kind = kinds; path && *kind; kind++)
    if (strstr(base_name(path), *kind)) return *kind;
  return strstr(path ? base_name(path) : "", "bfd") ? "ld" : NULL;
}

// A plain `ld` may be a link to any of them, and --ld-path may name a script that runs one.
static const char *kind_of(const char *linker, const struct request *request) {
  const char *kind = kind_in(linker);
  if (!kind) kind = kind_in(realpath(linker, NULL));
  if (!kind) kind = kind_in(request->linker);
  return kind ? kind : "ld";
}

// Returns whether there was such a word.
static bool remove_words(struct words *words, const char *prefix) {
  struct words kept = {0};
  for (size_t i = 0; i < words->count; i++)
    if (!starts_with(words->at[i], prefix)) add_word(&kept, words->at[i]);
  bool was_there = kept.count < words->count;
  *words = kept;
  return was_there;
}

// The note may have been taken for one of LLVM's options, and given back to the linker.
static bool remove_note(struct request *request) {
  bool was_ours = remove_words(&request->options, NOTE_FROM_CLANG);
  bool was_returned = remove_words(&request->plain, "-plugin-opt=" NOTE_FROM_CLANG);
  return was_ours || was_returned;
}

static struct words with_plugin(const struct request *request) {
  struct words arguments = {0};
  add_words(&arguments, &request->plain);
  add_word(&arguments, format("--plugin=%s", request->plugin));
  for (size_t i = 0; i < request->options.count; i++)
    add_word(&arguments, format("--plugin-opt=%s", request->options.at[i]));
  return arguments;
}

static int link_selected(const char *kind, const char *linker, const struct request *request) {
  const char *node = find_node(), *split = last_option(request, "split=");
  bool is_gold = strcmp(kind, "gold") == 0, takes_plugins = strcmp(kind, "lld") != 0;
  // Node starts sooner as a child than in the linker.
  if (node && !getenv("TSREORDER_LIBNODE")) setenv("TSREORDER_HOST", "child", 0);
  bool only_orders = !split && !lists_on_stream(request);
  bool suits_plugin = last_option(request, "script=") || (is_gold && only_orders) || !node;
  if (suits_plugin && takes_plugins) {
    struct words arguments = with_plugin(request);
    return run_link(run_linker, linker, &arguments, NULL, NULL);
  }
  if (last_option(request, "script=")) die("lld has no plugins, so script= needs gold or GNU ld");
  if (!node) die("cannot find Node; put `node` on PATH, or set TSREORDER_NODE to its executable");
  return link_with_planner(node, kind, linker, request);
}

int main(int count, char **arguments) {
  if (count < 2) die("this program stands in for a linker; see `tsreorder ldflags --help`");
  struct request request = read_request(arguments[1], arguments + 2);
  const char *program = request.linker;
  bool is_from_clang = remove_note(&request);
  if (is_from_clang && strcmp(arguments[1], "collect-ld") == 0) {
    struct choice choice = choice_of_clang();
    program = choice.program;
    request = read_request(choice.name, arguments + 2);
    remove_note(&request);
  }
  bool separates_all = remove_words(&request.options, SEPARATE_ALL);
  const char *linker = find_linker(program, &request);
  if (!linker)
    die("cannot find %s; install it, or choose another with `tsreorder ldflags --linker`", program);

  const char *kind = kind_of(linker, &request), *group = last_option(&request, "group=");
  bool is_gold = strcmp(kind, "gold") == 0;
  bool is_idle = request.is_idle || (group && strcmp(group, "none") == 0);
  bool is_ours = request.plugin && (!is_idle || last_option(&request, "script=")) &&
                 is_selected(request.output, request.options.at, request.options.count);
  if (!is_ours && !is_gold) become(linker, &request.plain);

  struct request hardened = request;
  if (is_gold && !request.is_idle && (is_ours || separates_all)) separate_code_from_data(&hardened);
  int status = is_ours ? link_selected(kind, linker, &hardened)
                       : run_link(run_linker, linker, &hardened.plain, NULL, NULL);
  if (is_gold && WIFEXITED(status) && status != 0) advise_on_gold(linker, &request);
  end_like(status);
}
