// When the front's Node runs gold, the shim starts no Node of its own, and talks to that one. It
// inherits a socket, which this variable names by its descriptor and its inode. The inode tells the
// socket from whatever else has that descriptor in another process that inherits the variable.
#pragma once

#define FRONT_CHANNEL_VARIABLE "TSREORDER_FRONT_CHANNEL"
#define FRONT_CHANNEL_FORMAT "%d %llu"
