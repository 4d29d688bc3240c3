// Keeps a program's own settings for SIGTRAP safe from the recorder's breakpoints.
//
// When a breakpoint fires while SIGTRAP is blocked or ignored, the kernel unblocks the signal and
// resets its action before any tracer hears of it. So the settings are followed as the program
// changes them, by watching its system calls, and put back after each breakpoint.
//
// Watching costs two stops a call, which a busy server cannot afford for long. A thread that ran
// unwatched is taken to have kept the action, and to block SIGTRAP if it blocks the other signals
// that faults raise, as it does when it blocks everything.
#pragma once

#include "system.h"

#include <memory>
#include <sys/user.h>

class TrapSettings {
public:
  /// Those of a thread that has just begun a new program.
  static TrapSettings afterExec(pid_t tid);
  /// Those of a thread or process that this one starts.
  TrapSettings inherited(uint64_t cloneFlags) const;

  void readMask(pid_t tid);
  void onSyscallEntry(const user_regs_struct &registers, const Memory &memory);
  void onSyscallExit(pid_t tid, const user_regs_struct &registers);
  /// The program is about to receive a SIGTRAP of its own.
  void onOwnTrap();
  void onUnwatched() { stale = true; }

  /// Whether SIGTRAP is blocked in a way that could not be guessed later.
  bool needsWatching() const;
  bool isKnownBlocked() const;
  /// Whether a breakpoint could do what only a system call can undo, and the program has a seccomp
  /// filter of its own, which may refuse that call or kill for it.
  bool isAtRisk(pid_t tid) const;
  /// Set when that has happened.
  bool wasLost = false;

  /// Undoes what a breakpoint did. Returns false if the thread died meanwhile. `pending` is the
  /// signal that the thread is to be resumed with, and becomes 0 if that has been seen to.
  bool restore(pid_t tid, int &pending, const Memory &memory, Events &events);

private:
  /// The kernel's struct sigaction.
  struct Action {
    uint64_t handler, flags, restorer, mask;
  };

  bool reinstall(pid_t tid, int &pending, const Memory &memory, Events &events) const;

  /// Threads share it.
  std::shared_ptr<Action> action = std::make_shared<Action>();
  /// What the current system call asks for.
  std::optional<Action> requested;
  uint64_t mask = 0;
  bool stale = false;
};
