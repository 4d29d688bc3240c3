// Keeps an embedded Node from acting as if it owned the process.
#pragma once

#include <stdbool.h>

// Call before node::Start. `folder` may hold a private share/nodejs; `log` becomes Node's stderr.
bool confine(void *library, const char *folder, int log);

// Ends Node as far as the shim can tell, and never lets the calling thread go on.
_Noreturn void confined_end(void);

// Returns once Node has ended.
void confined_wait(void);
