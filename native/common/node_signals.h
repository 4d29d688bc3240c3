// A signal that is ignored or blocked when a link starts must not end it. But the first thing that
// Node does is to unblock every signal, and to give it its default action. So a Node that is a
// child starts in a process group of its own, which neither a terminal nor a shell knows of. Once
// it runs our script, it ignores those signals, and joins the link's group again.
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// Tells Node the link's process group, and the signals. lib/support/signals.ts reads it.
#define MUTED_VARIABLE "TSREORDER_MUTED_SIGNALS"

enum { LAST_SIGNAL = 64, LONGEST_MUTED_SETTING = 64 };

static inline uint64_t signal_bit(int number) { return (uint64_t)1 << (number - 1); }

// What a process gets for its own faults.
static inline bool is_crash(int number) {
  return number == SIGABRT || number == SIGBUS || number == SIGFPE || number == SIGILL ||
         number == SIGSEGV || number == SIGSYS || number == SIGTRAP;
}

// Node ignores the first two by itself, needs the third, and catches some of its own faults.
static inline bool is_left_to_node(int number) {
  return number == SIGPIPE || number == SIGXFSZ || number == SIGCHLD || is_crash(number);
}

static inline bool is_ignored(int number) {
  struct sigaction action;
  return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

// The signals that this thread ignores or blocks, and that Node is to be kept from.
static inline uint64_t muted_signals(void) {
  sigset_t blocked;
  sigprocmask(SIG_BLOCK, NULL, &blocked);
  uint64_t muted = 0;
  for (int number = 1; number <= LAST_SIGNAL; number++)
    if (!is_left_to_node(number) && (is_ignored(number) || sigismember(&blocked, number) == 1))
      muted |= signal_bit(number);
  return muted;
}

// This also discards any that are pending.
static inline void ignore_signals(uint64_t signals) {
  for (int number = 1; number <= LAST_SIGNAL; number++)
    if (signals & signal_bit(number)) signal(number, SIG_IGN);
}

// The entry for Node's environment. Its value is empty if there is nothing to do.
static inline void describe_muted(uint64_t muted, char setting[LONGEST_MUTED_SETTING]) {
  if (muted)
    snprintf(setting, LONGEST_MUTED_SETTING, MUTED_VARIABLE "=%d %llx", (int)getpgrp(),
             (unsigned long long)muted);
  else
    strcpy(setting, MUTED_VARIABLE "=");
}

// For the process that is about to become Node.
static inline void leave_group(uint64_t muted) {
  if (!muted) return;
  setpgid(0, 0);
  ignore_signals(muted);
}

// For Node, with the variable's value.
static inline void rejoin_group(const char *value) {
  int group;
  unsigned long long muted;
  if (sscanf(value, "%d %llx", &group, &muted) != 2) return;
  ignore_signals(muted);
  setpgid(0, group);
}

// What to tell the user of a Node that this signal ended; 0 if it exited.
static inline const char *advice_on_death(int number) {
  if (number == SIGKILL)
    return "unless someone killed it, check that memory did not run out (see `dmesg`)";
  if (number == SIGXCPU) return "raise `ulimit -t`";
  if (number != 0 && !is_crash(number)) return "another process sent that signal, so link again";
  // Each version of Node wants more address space than the last, and dies in many ways without it.
  struct rlimit space;
  if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY)
    return "it may need more address space, so raise `ulimit -v`";
  return "run `tsreorder doctor`";
}
