// Node as a child process, for machines that have no libnode.
#pragma once

#include <stdbool.h>

#include "launch.h"

void child_start(const struct launch *launch);
// While the link ignores SIGCHLD, the kernel keeps no status.
enum { STATUS_LOST = -1 };

// Returns the status that `wait` gave.
int child_stop(bool kill_first);
