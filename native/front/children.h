// Runs programs so that the driver cannot tell us from the linker: a signal for us reaches them,
// and we end as the linker ended.
#pragma once

#include <sys/types.h>

#include "words.h"

// The signal that has told us to end; or 0.
int ending_signal(void);

// Forks. Returns 0 in the child, which dies with us.
pid_t start_child(void);
// Returns its wait status.
int wait_for(pid_t child);

// Becomes the linker.
_Noreturn void become(const char *linker, const struct words *arguments);

typedef int linker_runner(const char *linker, const struct words *arguments, const char *output,
                          const char *errors);

// Returns the wait status. With `output` and `errors`, those files take what it prints.
// They may be the same.
linker_runner run_linker;

_Noreturn void end_like(int status);
