// Keeps a program's own settings for SIGTRAP safe from the recorder's breakpoints.
//
// When a breakpoint fires while SIGTRAP is blocked or ignored, the kernel unblocks the signal and
// resets its action before any tracer hears of it. So the settings are followed as the program
// changes them, by watching its system calls, and put back after each breakpoint.
//
// No mask is remembered, only whether SIGTRAP is in it. That is read from the kernel at every stop,
// of whatever kind, and is added to the mask that the kernel has after the breakpoint. So no other
// signal's bit can be written wrongly.
//
// Watching costs two stops a call, which a busy server cannot afford for long. A thread that ran
// unwatched is taken to block SIGTRAP if it blocks the other signals that faults raise, as it does
// when it blocks everything. A program that is seen to break that rule is never left unwatched.
#pragma once

#include "process/system.h"

#include <memory>
#include <sys/user.h>

/// Whether the thread's next stop is for a SIGTRAP, as after a breakpoint that it has yet to
/// report.
bool hasTrapDue(pid_t tid);

class TrapSettings {
public:
  /// Those of a thread that has just begun a new program.
  static TrapSettings afterExec(pid_t tid);
  /// Those of a thread or process that this one starts.
  TrapSettings inherited(uint64_t cloneFlags) const;

  /// For any stop but one at which a breakpoint may have changed the mask.
  void readMask(pid_t tid);
  void onSyscallEntry(const user_regs_struct &registers, const Memory &memory);
  void onSyscallExit(const user_regs_struct &registers);
  /// The program is about to receive a SIGTRAP of its own.
  void onOwnTrap();
  void onUnwatched();

  /// Whether SIGTRAP is, or may come to be, blocked in a way that could not be guessed later.
  bool needsWatching() const;
  bool isKnownBlocked() const { return !stale && isBlocked; }
  /// Whether a breakpoint could do what only a system call can undo, and the program has a seccomp
  /// filter of its own, which may refuse that call or kill for it.
  bool isAtRisk(pid_t tid) const;
  /// Set when that has happened.
  bool wasLost = false;

  /// Undoes what a breakpoint did. Returns false if the thread died meanwhile. `pending` is the
  /// signal that the thread is to be resumed with, and becomes 0 if that has been seen to.
  bool restore(pid_t tid, int &pending, const Memory &memory, Events &events);
  /// The same for a process that was forked just as another thread's breakpoint had reset the
  /// action. To be called before it first runs.
  bool restoreAfterFork(pid_t tid, const Memory &memory, Events &events);

private:
  /// The kernel's struct sigaction.
  struct Action {
    uint64_t handler, flags, restorer, mask;
  };
  /// What the threads of a process have in common.
  struct Shared {
    Action action;
    /// How often the action has been put back.
    uint64_t repairs;
    bool wasUnwatched;
    /// A system call has set a mask from which SIGTRAP's bit could not be guessed.
    bool setsTrapApart;
  };
  enum class Direction { INSTALL, QUERY };

  bool guessBlocked(uint64_t mask, bool hasHandler) const;
  bool reinstall(pid_t tid, int &pending, const Memory &memory, Events &events);
  bool callSigaction(Direction direction, pid_t tid, int &pending, const Memory &memory,
                     Events &events);

  std::shared_ptr<Shared> shared = std::make_shared<Shared>();
  /// What the current system call asks for.
  std::optional<Action> requested;
  bool isBlocked = false;
  bool isGuessable = true;
  /// It has run unwatched since those two were read.
  bool stale = false;
  uint64_t repairsWhenUnwatched = 0;
  bool mayBeBornReset = false;
};
