// The calls that Node asks the shim to make of the linker.
#pragma once

#include "buffer.h"

// Makes the call that `request` describes. Its results are appended to `reply`.
int linker_call(struct reader *request, struct buffer *reply);
