// Which Node a link runs, and what of the environment Node may see. The front and the shim agree.
#pragma once

#include <stdbool.h>

// TSREORDER_NODE, or else "node".
const char *node_name(void);

// A name with a slash is returned as it is. Any other is looked for on PATH; NULL if it is not
// there.
const char *find_node(void);

// Whether a variable is one of those that steer Node, which a link must not depend on.
bool steers_node(const char *variable);
