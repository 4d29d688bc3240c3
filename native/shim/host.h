// Where Node runs: on a thread of the linker, or in a child process.
#pragma once

#include <stdbool.h>

// Starts Node on lib/host/boot, with the channel open to it, or fails the link.
void host_start(void);

// Waits for Node to end, once it has finished the cleanup hook.
void host_finish(void);

// Leaves nothing of Node running past a failing link, whatever it is doing.
void host_abandon(void);

// A diagnostic for a channel that closed too early.
const char *host_cause_of_death(void);

// What follows is between host.c and the two hosts.

struct launch {
  // The package's folder, and the script in it that Node runs.
  const char *home, *script;
  int channel;
  // Takes what Node's own native code prints, such as the backtrace after a fatal error.
  int log;
};

// Returns NULL once Node is starting, or else why no libnode could be loaded.
const char *embed_start(const struct launch *launch);
void embed_finish(void);
void embed_abandon(void);

void child_start(const struct launch *launch);
// Returns the status that `wait` gave.
int child_stop(bool kill_first);

// A variable's value, or NULL when it is unset or empty.
const char *setting(const char *name);

// Whether a variable is one of those that steer Node, which a link must not depend on.
bool steers_node(const char *name);
