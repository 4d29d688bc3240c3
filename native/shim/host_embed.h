// Node on a thread of the linker: find a libnode, confine it, and call node::Start.
#pragma once

#include "launch.h"

// Returns NULL once Node is starting, or else why no libnode could be loaded.
const char *embed_start(const struct launch *launch);
void embed_finish(void);
void embed_abandon(void);
