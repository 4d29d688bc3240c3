// Follows the command, and every thread and process that it starts, from stop to stop.
//
// Processes without the binary are only followed, in case they start one that has it. When the
// command ends, whatever it left running gets its code back and is let go.
#pragma once

#include "client.h"
#include "pinning.h"
#include "relay.h"
#include "sampling/sampler.h"
#include "trap_settings.h"
#include "untracing.h"

#include <unordered_map>

class Tracer {
public:
  static constexpr long OPTIONS = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK |
                                  PTRACE_O_TRACEVFORK | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT |
                                  // Without their tracer, breakpoints would crash it at random.
                                  PTRACE_O_EXITKILL;

  /// `seized` has been seized with OPTIONS, and is about to execute the command.
  Tracer(Client &asking, Recording &into, Branches &weighed, Relay &signals, pid_t seized);

  /// Returns the command's wait status.
  int run();
  /// Bits of `Trouble`.
  uint32_t troubles = 0;

private:
  struct Thread {
    pid_t tid;
    /// None in a process without breakpoints.
    std::shared_ptr<Space> space = nullptr;
    TrapSettings trap = {};
    Callers callers = {};
    Seconds resumedAt = 0;
    /// Its next stop at a system call is the exit. A thread with breakpoints is watched until then.
    bool inSyscall = false;
    /// It has been interrupted for a look ahead.
    bool lookDue = false;
    Untracing untracing = {};
  };

  /// The command has ended, and what it left running is being let go.
  bool isLeaving() const { return commandStatus.has_value(); }

  // tracer.cc
  void tick();
  void dispatch(Event event);
  void onStop(Thread &thread, Event event);
  void onPause(Thread &thread, Event event);
  void resume(Thread &thread, int signal = 0);

  // traps.cc
  void onSignal(Thread &thread, int signal);
  void onTrap(Thread &thread);
  void onBreakpoint(Thread &thread, Place place, user_regs_struct &registers);

  // syscalls.cc
  void leaveIfFiltered(Thread &thread);
  void onSyscall(Thread &thread);

  // looks.cc
  void askForLook();
  void look(Thread &thread, const user_regs_struct &registers);

  // lifetimes.cc
  void onClone(Thread &parent);
  void onExec(pid_t tid);
  void onLoaderHook(Thread &thread);
  void loadBinaries(Space &space, pid_t tid);
  void adoptOrphan(Event event);
  void forget(pid_t tid);
  void abandon(Space &space);
  void beginLeaving();
  void detach(Thread &thread);

  Client &client;
  Targets &targets;
  Recording &recording;
  Branches &branches;
  Relay &relay;
  const pid_t command;
  std::optional<int> commandStatus;

  Events events;
  Sampler sampler;
  Pinning pinning;
  std::unordered_map<pid_t, Thread> threads;
  /// New threads whose first stop came before their parent's word of them, and when.
  std::unordered_map<pid_t, std::pair<Event, Seconds>> unannounced;
  Seconds upkeep = UPKEEP_ALLOWANCE;
  Seconds upkeepAt = now();
  /// When to see whether a look is due, and the thread that had the last one.
  Seconds lookAt = 0;
  pid_t lookedAt = 0;
  /// The latest processes to die of a SIGTRAP of their own.
  std::deque<pid_t> trapped;
};
