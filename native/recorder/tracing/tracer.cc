// The loop: waits for a stop, hands it to what deals with its kind, and lets the thread run on.

#include "tracer.h"

#include "stops.h"

#include <algorithm>
#include <cmath>
#include <sys/wait.h>
#include <utility>

namespace {

constexpr size_t MOST_TRAPPED = 1024;

/// Whether no breakpoint can have fired since the thread was last seen, to change its mask.
bool showsOwnMask(Event event) {
  if (event.kind() == PTRACE_EVENT_STOP) return !hasTrapDue(event.tid);
  // Of signals, a breakpoint's is delivered first.
  return event.kind() || event.signal() != SIGTRAP;
}

} // namespace

Tracer::Tracer(Client &asking, Recording &into, Branches &weighed, Relay &signals, pid_t seized)
    : client(asking), targets(asking.targets), recording(into), branches(weighed), relay(signals),
      command(seized), sampler(into, targets.functions.size()) {
  if (!client.wantsBlocks) lookAt = INFINITY;
  threads.emplace(command, Thread{command});
}

int Tracer::run() {
  while (!isLeaving() || !threads.empty() || !unannounced.empty()) {
    tick();
    events.wakeBy(std::min({sampler.deadline, pinning.deadline(), lookAt}));
    if (auto event = events.next()) dispatch(*event);
  }
  return *commandStatus;
}

void Tracer::tick() {
  if (!isLeaving()) relay.forwardTo(command);
  Seconds time = now();
  upkeep = std::min(UPKEEP_ALLOWANCE, upkeep + (time - upkeepAt) * UPKEEP_RATE);
  upkeepAt = time;
  if (time >= sampler.deadline) sampler.tick();
  if (time >= lookAt) askForLook();
  if (time >= pinning.deadline()) pinning.releaseAny();
  auto orphan = std::find_if(unannounced.begin(), unannounced.end(), [&](const auto &entry) {
    return time - entry.second.second > ORPHAN_WAIT;
  });
  if (orphan != unannounced.end()) adoptOrphan(unannounced.extract(orphan).mapped().first);
}

void Tracer::dispatch(Event event) {
  if (!event.isStop() || event.kind() == PTRACE_EVENT_EXIT) {
    forget(event.tid);
    if (event.isStop() && WTERMSIG(eventMessage(event.tid)) == SIGTRAP)
      trapped.push_back(event.tid);
    if (trapped.size() > MOST_TRAPPED) trapped.pop_front();
    // Letting go here spares waiting for a leader that ends before its threads.
    if (event.isStop()) trace(PTRACE_DETACH, event.tid);
    if (event.isStop() || event.tid != command) return;
    commandStatus = event.status;
    return beginLeaving();
  }
  if (event.kind() == PTRACE_EVENT_EXEC) return onExec(event.tid);
  auto found = threads.find(event.tid);
  if (found == threads.end())
    unannounced[event.tid] = {event, now()};
  else
    onStop(found->second, event);
}

void Tracer::onStop(Thread &thread, Event event) {
  if (thread.space) {
    bool remote = !pinning.isPinned(thread.tid);
    sampler.noteStop(*thread.space, remote);
    if (event.isSyscall() && !sampler.isSampling(*thread.space))
      upkeep -= sampler.costOfStop(remote);
    if (thread.space->startupStops > 0 && event.isSyscall()) thread.space->startupStops--;
    if (showsOwnMask(event)) thread.trap.readMask(thread.tid);
  }
  // Each kind of stop has its place: a clone is reported inside its call, and a signal or a pause
  // outside any. So the next stop at a call is told rightly, also when the thread came unwatched.
  if (!event.isSyscall()) thread.inSyscall = event.kind() && event.kind() != PTRACE_EVENT_STOP;
  if (event.isSyscall())
    onSyscall(thread);
  else if (event.kind() == PTRACE_EVENT_STOP)
    onPause(thread, event);
  else if (event.kind())
    onClone(thread);
  else if (event.signal() == SIGTRAP && thread.space)
    onTrap(thread);
  else
    onSignal(thread, event.signal());
}

/// A thread's first stop, one that was asked for, or the start or end of a stop by job control.
void Tracer::onPause(Thread &thread, Event event) {
  if (thread.space && !event.isGroupStop()) {
    if (!thread.trap.restoreAfterFork(thread.tid, thread.space->memory, events)) return;
    if (thread.trap.wasLost) troubles |= LOST_HANDLER;
  }
  if (isLeaving()) return detach(thread);
  if (thread.tid == command && event.isGroupStop())
    relay.onCommandStopped();
  else if (thread.tid == command)
    relay.onCommandContinued();
  if (event.isGroupStop()) {
    trace(PTRACE_LISTEN, thread.tid);
    return;
  }
  user_regs_struct registers;
  if (std::exchange(thread.lookDue, false) && trace(PTRACE_GETREGS, thread.tid, 0, &registers)) {
    restartIfInterrupted(thread.tid);
    // Just after a breakpoint, it would be in the middle of an instruction.
    if (static_cast<long>(registers.orig_rax) < 0 && !hasTrapDue(thread.tid))
      look(thread, registers);
    if (thread.space) sampler.excuseStop(*thread.space, !pinning.isPinned(thread.tid));
  }
  resume(thread);
}

void Tracer::resume(Thread &thread, int signal) {
  // Any stop cancels the request for the one at which to let go.
  if (isLeaving()) trace(PTRACE_INTERRUPT, thread.tid);
  bool watched = thread.space && (upkeep > 0 || thread.inSyscall || thread.space->startupStops ||
                                  pinning.isPinned(thread.tid) || thread.trap.needsWatching());
  if (!watched) thread.trap.onUnwatched();
  thread.resumedAt = now();
  trace(watched ? PTRACE_SYSCALL : PTRACE_CONT, thread.tid, 0, signal);
}
