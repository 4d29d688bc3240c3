// What can be asked of, or done to, any thread that has stopped.
#pragma once

#include <sys/types.h>

/// What comes with a PTRACE_EVENT_*: a new thread's id, the id from before exec, or a wait status.
pid_t eventMessage(pid_t tid);

/// Some calls, such as epoll_wait, fail when interrupted even for a tracer's sake.
void restartIfInterrupted(pid_t tid);
