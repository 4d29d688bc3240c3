// Links under the direction of lib/link/front, which Node runs beside us. We still start the
// linker, so that it inherits what the driver gave us, such as make's job server.
// lib/link/front/driver.ts is the other end.
//
// The two share a temporary folder, and the sockets of sockets.h. `options`, `arguments` and
// `responses` in the folder hold the request. To have the linker run, Node writes its arguments to
// `command` and sends a byte. Its bit 0 asks us to capture what the linker prints in `stdout` and
// `stderr`, and its bit 1 to connect the plugin to Node. Node gets back the wait status. When it
// exits with 0, we end as the last run did. Otherwise the link has failed.
#pragma once

#include "request.h"

// `kind` is gold, ld, lld or mold. Returns the wait status to end with.
int link_with_planner(const char *node, const char *kind, const char *linker,
                      const struct request *request);
