// Where Node runs: on a thread of the linker, in a child process, or beside the front.
#pragma once

// Opens the channel to the front's Node, if that runs the link. Otherwise starts Node on
// lib/link/host/boot, with the channel open to it, or fails the link.
void host_start(void);

// Waits for Node to end, once it has finished the cleanup hook.
void host_finish(void);

// Leaves nothing of Node running past a failing link, whatever it is doing.
void host_abandon(void);

// A diagnostic for a channel that closed too early.
const char *host_cause_of_death(void);
