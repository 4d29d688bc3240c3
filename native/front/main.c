// The front: a stand-in for the linker, which the compiler driver finds through -B. The scripts
// beside it, named ld, ld.gold and so on, run it as `tsreorder-ld NAME ARGUMENTS...`.
//
// It starts Node only for what no plugin can do: order under lld, give GNU ld a script, or split.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "../common/selection.h"
#include "children.h"
#include "planner.h"
#include "search.h"

// A plain `ld` may be a link to any of them.
static const char *kind_of(const char *linker) {
  static const char *const kinds[] = {"gold", "lld", "mold", NULL};
  const char *real = strcmp(base_name(linker), "ld") == 0 ? realpath(linker, NULL) : NULL;
  for (const char *const *kind = kinds; *kind; kind++)
    if (strstr(base_name(real ? real : linker), *kind)) return *kind;
  return "ld";
}

static struct words with_plugin(const struct request *request) {
  struct words arguments = {0};
  add_words(&arguments, &request->plain);
  add_word(&arguments, format("--plugin=%s", request->plugin));
  for (size_t i = 0; i < request->options.count; i++)
    add_word(&arguments, format("--plugin-opt=%s", request->options.at[i]));
  return arguments;
}

// A linker reads its options in turn, and so reaches this last one only if it took the others.
static bool takes_options(const char *linker, const struct request *request) {
  struct words arguments = {0};
  add_words(&arguments, &request->plain);
  add_word(&arguments, "--version");
  return linker && run_linker(linker, &arguments, "/dev/null", "/dev/null") == 0;
}

static void advise_on_gold(const char *gold, const struct request *request) {
  if (takes_options(gold, request) || !takes_options(find_linker("ld.bfd", request), request))
    return;
  fputs("tsreorder: gold refuses an option of this link that GNU ld takes; "
        "use `tsreorder ldflags --linker bfd`\n",
        stderr);
}

static int link_selected(const char *kind, const char *linker, const struct request *request) {
  const char *node = find_node(), *split = last_option(request, "split=");
  bool is_gold = strcmp(kind, "gold") == 0, takes_plugins = strcmp(kind, "lld") != 0;
  // Node starts sooner as a child than in the linker.
  if (node && !getenv("TSREORDER_LIBNODE")) setenv("TSREORDER_HOST", "child", 0);
  bool suits_plugin = last_option(request, "script=") || (is_gold && !split) || !node;
  if (suits_plugin && takes_plugins) {
    struct words arguments = with_plugin(request);
    return run_linker(linker, &arguments, NULL, NULL);
  }
  if (last_option(request, "script=")) die("lld has no plugins, so script= needs gold or GNU ld");
  if (!node) die("cannot find Node; put `node` on PATH, or set TSREORDER_NODE to its executable");
  return link_with_planner(node, kind, linker, request);
}

int main(int count, char **arguments) {
  if (count < 2) die("this program stands in for a linker; see `tsreorder ldflags --help`");
  struct request request = read_request(arguments[1], arguments + 2);
  const char *linker = find_linker(request.linker, &request);
  if (!linker)
    die("cannot find %s; install it, or choose another with `tsreorder ldflags --linker`",
        request.linker);

  const char *kind = kind_of(linker), *group = last_option(&request, "group=");
  bool is_gold = strcmp(kind, "gold") == 0;
  bool is_idle = request.is_idle || (group && strcmp(group, "none") == 0);
  bool is_ours = request.plugin && (!is_idle || last_option(&request, "script=")) &&
                 is_selected(request.output, request.options.at, request.options.count);
  if (!is_ours && !is_gold) become(linker, &request.plain);

  int status = is_ours ? link_selected(kind, linker, &request)
                       : run_linker(linker, &request.plain, NULL, NULL);
  if (is_gold && WIFEXITED(status) && status != 0) advise_on_gold(linker, &request);
  end_like(status);
}
