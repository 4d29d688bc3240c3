// Node as a child process, for machines that have no libnode.
#pragma once

#include "launch.h"

void child_start(const struct launch *launch);
// Returns the status that `wait` gave.
int child_stop(bool kill_first);
