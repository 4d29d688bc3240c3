// The C library's string routines use vector instructions that the emulator lacks, and would end
// most looks early. So it does their work itself.
#pragma once

#include "pages.h"

/// `routine` is an index into ROUTINES in lib/tools/record/request.ts. Returns the routine's
/// result, or sets `memory.failed`.
uint64_t runRoutine(Pages &memory, uint64_t routine, uint64_t first, uint64_t second,
                    uint64_t third);
