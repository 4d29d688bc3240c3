// Finds the programs that the front runs.
#pragma once

#include "request.h"

// The linker that the driver would have run without our -B folder; NULL if there is none.
const char *find_linker(const char *name, const struct request *request);

// TSREORDER_NODE, or `node` on PATH; NULL if there is none.
const char *find_node(void);
