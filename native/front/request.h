// What the compiler driver asks of the linker, with tsreorder's part set aside.
#pragma once

#include "words.h"

struct request {
  // ld, ld.gold, ld.lld-19 and so on.
  const char *linker;
  const char *output;
  // The path of tsreorder.so; NULL if the link does not name it.
  const char *plugin;
  // tsreorder's options, as NAME=VALUE.
  struct words options;
  // The arguments of the same link without tsreorder.
  struct words plain;
  struct words response_files;
  // Whether there is nothing to order, as under -r or --version.
  bool is_idle;
};

// `name` is what the driver ran us as.
struct request read_request(const char *name, char **arguments);

// The value of tsreorder's last option of this name, given with its `=`; or NULL.
const char *last_option(const struct request *request, const char *name);
