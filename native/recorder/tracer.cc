#include "tracer.h"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <utility>

namespace {

/// The kernel's own code for "run the call again, unless a signal handler runs first".
constexpr long ERESTARTNOHAND = 514;

constexpr size_t MOST_TRAPPED = 1024;

pid_t eventMessage(pid_t tid) {
  unsigned long message = 0;
  trace(PTRACE_GETEVENTMSG, tid, 0, &message);
  return message;
}

bool isTraced(pid_t tid) {
  siginfo_t info;
  return waitid(P_PID, tid, &info, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0;
}

uint64_t cloneFlags(pid_t tid, const Memory &memory) {
  user_regs_struct registers{};
  trace(PTRACE_GETREGS, tid, 0, &registers);
  if (registers.orig_rax == SYS_clone) return registers.rdi;
  if (registers.orig_rax == SYS_clone3) return memory.get<uint64_t>(registers.rdi);
  return registers.orig_rax == SYS_vfork ? CLONE_VM : 0;
}

/// After these calls, a process may be closed to a tracer that lacks CAP_SYS_PTRACE.
bool mayCloseMemory(uint64_t call) {
  constexpr uint64_t CALLS[] = {SYS_prctl,     SYS_setuid,    SYS_setreuid,
                                SYS_setresuid, SYS_setfsuid,  SYS_setgid,
                                SYS_setregid,  SYS_setresgid, SYS_setfsgid};
  return std::find(std::begin(CALLS), std::end(CALLS), call) != std::end(CALLS);
}

/// Whether no breakpoint can have fired since the thread was last seen, to change its mask.
bool showsOwnMask(Event event) {
  if (event.kind() == PTRACE_EVENT_STOP) return !hasTrapDue(event.tid);
  // Of signals, a breakpoint's is delivered first.
  return event.kind() || event.signal() != SIGTRAP;
}

bool isRunning(pid_t tid) {
  std::string status =
      readFile("/proc/" + std::to_string(tid) + "/task/" + std::to_string(tid) + "/stat");
  size_t at = status.rfind(") ");
  return at != status.npos && status[at + 2] == 'R';
}

/// Some calls, such as epoll_wait, fail when interrupted even for a tracer's sake.
void restartIfInterrupted(pid_t tid) {
  user_regs_struct registers;
  if (trace(PTRACE_GETREGS, tid, 0, &registers) && static_cast<long>(registers.orig_rax) >= 0 &&
      registers.orig_rax != SYS_close && static_cast<long>(registers.rax) == -EINTR)
    trace(PTRACE_POKEUSER, tid, offsetof(user_regs_struct, rax), -ERESTARTNOHAND);
}

} // namespace

Tracer::Tracer(Client &asking, Recording &into, Branches &weighed, Relay &signals, pid_t seized)
    : client(asking), targets(asking.targets), recording(into), branches(weighed), relay(signals),
      command(seized), sampler(into, targets.functions.size()) {
  if (!client.wantsBlocks) lookAt = INFINITY;
  threads.emplace(command, Thread{command});
}

int Tracer::run() {
  while (!commandStatus || !threads.empty() || !unannounced.empty()) {
    tick();
    events.wakeBy(std::min({sampler.deadline, pinning.deadline(), lookAt}));
    if (auto event = events.next()) dispatch(*event);
  }
  return *commandStatus;
}

void Tracer::tick() {
  if (!commandStatus) relay.forwardTo(command);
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
    if (event.isStop() && (eventMessage(event.tid) & 0x7f) == SIGTRAP) trapped.push_back(event.tid);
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
  if (commandStatus) return detach(thread);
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

/// Interrupts the running threads in turn. One that waits has nothing to show, and a stop could
/// disturb its system call.
void Tracer::askForLook() {
  sampler.tick();
  Seconds wait = branches.timeToNext(sampler.runTime());
  lookAt =
      commandStatus ? INFINITY : now() + std::clamp(wait, SHORTEST_LOOK_INTERVAL, LONGEST_SLEEP);
  if (!branches.isDue(sampler.runTime())) return;
  auto next = threads.find(lookedAt);
  for (size_t left = threads.size(); left > 0; left--) {
    if (next == threads.end() || ++next == threads.end()) next = threads.begin();
    Thread &thread = next->second;
    if (!thread.space || !thread.space->isLoaded() || thread.inSyscall || !isRunning(thread.tid))
      continue;
    lookedAt = thread.tid;
    thread.lookDue = trace(PTRACE_INTERRUPT, thread.tid);
    return;
  }
}

void Tracer::look(Thread &thread, const user_regs_struct &registers) {
  if (!thread.space || commandStatus || !branches.isDue(sampler.runTime())) return;
  Seconds start = now();
  branches.look(*thread.space, thread.tid, registers, sampler.runTime());
  sampler.excuseWork(now() - start);
  lookAt = now() + branches.timeToNext(sampler.runTime());
}

void Tracer::onSignal(Thread &thread, int signal) {
  if (thread.space) {
    if (signal == SIGTRAP) thread.trap.onOwnTrap();
    siginfo_t info;
    if (signal == SIGCHLD && trace(PTRACE_GETSIGINFO, thread.tid, 0, &info) &&
        (info.si_code == CLD_KILLED || info.si_code == CLD_DUMPED) && info.si_status == SIGTRAP &&
        std::find(trapped.begin(), trapped.end(), info.si_pid) == trapped.end() && !commandStatus)
      troubles |= CHILD_ESCAPED;
    // A handler runs under a mask of its own. This stops the thread before its first instruction.
    trace(PTRACE_INTERRUPT, thread.tid);
  }
  resume(thread, signal);
}

void Tracer::onTrap(Thread &thread) {
  Space &space = *thread.space;
  user_regs_struct registers;
  siginfo_t info;
  if (!trace(PTRACE_GETREGS, thread.tid, 0, &registers) ||
      !trace(PTRACE_GETSIGINFO, thread.tid, 0, &info))
    return;
  uint64_t address = registers.rip - 1;
  bool atHook = space.isLoaderHook(address);
  auto place = space.placeOf(address);
  bool isSite = place && space.byteUnder(*place);
  // A breakpoint's signal is absorbed by a SIGTRAP that was sent to the thread and is still
  // pending.
  bool sent = info.si_code != SI_KERNEL;
  bool ours =
      atHook || (isSite && (!sent || space.isPlanted(*place) || thread.trap.isKnownBlocked()));
  // Without access to the code, the thread would hit the breakpoint for ever.
  if (!ours || !space.memory.isOpen()) return onSignal(thread, SIGTRAP);

  if (atHook) {
    space.leaveLoaderHook(registers);
    trace(PTRACE_SETREGS, thread.tid, 0, &registers);
    onLoaderHook(thread);
  } else {
    registers.rip = address;
    onBreakpoint(thread, *place, registers);
  }
  int pending = sent ? SIGTRAP : 0;
  if (!thread.trap.restore(thread.tid, pending, space.memory, events)) return;
  if (thread.trap.wasLost) troubles |= LOST_HANDLER;
  if (pending && !thread.trap.isKnownBlocked())
    onSignal(thread, pending);
  else
    resume(thread, pending);
}

void Tracer::onBreakpoint(Thread &thread, Place place, user_regs_struct &registers) {
  Space &space = *thread.space;
  Seconds ran = now() - thread.resumedAt;
  trace(PTRACE_POKEUSER, thread.tid, offsetof(user_regs_struct, rip), registers.rip);
  if (place.offset > 0) {
    space.hitBlock(place);
    sampler.excuseStop(space, !pinning.isPinned(thread.tid));
  } else {
    if (client.wantsBlocks && !recording.hasRun(place.id)) client.askForBlocks(place.id);
    space.hit(place.id);
    sampler.noteEntry(space, place.id, thread.callers, registers.rsp);
  }
  // While stops come thick and fast, the thread is seldom caught running.
  if (client.wantsBlocks) look(thread, registers);
  Seconds time = now();
  if (!commandStatus) pinning.onStop(thread.tid, time, ran);
  // A window that has just filled must close before the thread runs on.
  if (time >= sampler.deadline) sampler.tick();
}

void Tracer::leaveIfFiltered(Thread &thread) {
  if (thread.space->isClean() || !thread.trap.isAtRisk(thread.tid)) return;
  troubles |= LEFT_FOR_FILTER;
  abandon(*thread.space);
}

void Tracer::onSyscall(Thread &thread) {
  user_regs_struct registers;
  thread.inSyscall = !thread.inSyscall;
  if (!thread.space || !trace(PTRACE_GETREGS, thread.tid, 0, &registers)) return resume(thread);
  if (thread.inSyscall) {
    thread.trap.onSyscallEntry(registers, thread.space->memory);
    thread.untracing.onSyscallEntry(thread.tid, registers, thread.space->memory);
    Seconds time = now();
    bool staysWatched =
        upkeep > 0 || thread.space->startupStops || sampler.isSampling(*thread.space);
    if (staysWatched && !commandStatus)
      pinning.onStop(thread.tid, time, time - thread.resumedAt);
    else
      pinning.release(thread.tid);
    pinning.onSyscallEntry(thread.tid, registers.orig_rax);
  } else {
    // The request for a look may have come just as the call began.
    if (std::exchange(thread.lookDue, false)) restartIfInterrupted(thread.tid);
    thread.trap.onSyscallExit(registers);
    thread.untracing.onSyscallExit(thread.tid, thread.space->memory);
    uint64_t call = registers.orig_rax;
    if (call == SYS_prctl || call == SYS_seccomp ||
        (call == SYS_rt_sigaction && registers.rdi == SIGTRAP))
      leaveIfFiltered(thread);
    // Its children would be born with breakpoints that could not be lifted.
    if (mayCloseMemory(registers.orig_rax) && !Memory(thread.tid).isOpen()) abandon(*thread.space);
  }
  resume(thread);
}

void Tracer::onClone(Thread &parent) {
  Thread child{eventMessage(parent.tid)};
  auto early = unannounced.extract(child.tid);
  if (early) events.putBack(early.mapped().first);
  // It may have been killed already, and let go.
  else if (!isTraced(child.tid))
    return resume(parent);
  if (parent.space) {
    uint64_t flags = cloneFlags(parent.tid, parent.space->memory);
    child.trap = parent.trap.inherited(flags);
    child.space =
        flags & CLONE_VM ? parent.space : std::make_shared<Space>(parent.space, child.tid);
    if (child.space != parent.space && child.space->isLoaded() && !child.space->isClean()) {
      if (sampler.isSampling(*parent.space)) child.space->liftForGap();
      sampler.add(*child.space);
    }
  }
  threads.emplace(child.tid, child);
  resume(parent);
}

/// The thread that called exec now has its leader's id.
void Tracer::onExec(pid_t tid) {
  forget(eventMessage(tid));
  forget(tid);
  Thread &thread = threads.emplace(tid, Thread{tid}).first->second;
  thread.inSyscall = true;
  if (commandStatus) return resume(thread);

  auto space = std::make_shared<Space>(targets, tid);
  loadBinaries(*space, tid);
  bool isHooked = (targets.hasLibrary() || runsLoader(tid)) && space->hookLoader();
  if (space->isLoaded() || isHooked) {
    thread.space = space;
    thread.trap = TrapSettings::afterExec(tid);
    leaveIfFiltered(thread);
  }
  resume(thread);
}

void Tracer::onLoaderHook(Thread &thread) {
  Space &space = *thread.space;
  space.forgetUnloaded(thread.tid);
  if (!space.isLoaded()) sampler.remove(space);
  if (!space.isClean()) loadBinaries(space, thread.tid);
}

void Tracer::loadBinaries(Space &space, pid_t tid) {
  bool wasLoaded = space.isLoaded();
  for (size_t index = 0; index < targets.binaries.size() && upkeep >= -UPKEEP_OVERDRAFT; index++) {
    auto bias = space.biasOf(index) ? std::nullopt : targets.binaries[index].biasIn(tid);
    if (!bias) continue;
    Seconds start = readClock(CLOCK_THREAD_CPUTIME_ID);
    if (!space.load(index, *bias, recording.startup)) troubles |= CANNOT_WRITE_CODE;
    upkeep -= readClock(CLOCK_THREAD_CPUTIME_ID) - start;
  }
  if (wasLoaded || !space.isLoaded()) return;
  space.startupStops = STARTUP_STOPS;
  sampler.add(space);
}

/// Takes on a process whose parent died in the middle of forking. It goes unrecorded.
void Tracer::adoptOrphan(Event event) {
  Space space(targets, event.tid);
  for (size_t index = 0; index < targets.binaries.size(); index++)
    if (auto bias = targets.binaries[index].biasIn(event.tid)) space.load(index, *bias, {});
  if (targets.hasLibrary() || runsLoader(event.tid)) space.hookLoader();
  space.clean();
  threads.emplace(event.tid, Thread{event.tid});
  events.putBack(event);
}

void Tracer::resume(Thread &thread, int signal) {
  // Any stop cancels the request for the one at which to let go.
  if (commandStatus) trace(PTRACE_INTERRUPT, thread.tid);
  bool watched = thread.space && (upkeep > 0 || thread.inSyscall || thread.space->startupStops ||
                                  pinning.isPinned(thread.tid) || thread.trap.needsWatching());
  if (!watched) thread.trap.onUnwatched();
  thread.resumedAt = now();
  trace(watched ? PTRACE_SYSCALL : PTRACE_CONT, thread.tid, 0, signal);
}

void Tracer::forget(pid_t tid) {
  unannounced.erase(tid);
  pinning.release(tid);
  auto gone = threads.extract(tid);
  if (gone && gone.mapped().space.use_count() == 1) sampler.remove(*gone.mapped().space);
}

void Tracer::abandon(Space &space) {
  sampler.remove(space);
  if (!space.isClean()) space.clean();
}

void Tracer::beginLeaving() {
  pinning.releaseAny();
  for (auto &[tid, thread] : threads) {
    if (thread.space) abandon(*thread.space);
    trace(PTRACE_INTERRUPT, tid);
  }
}

void Tracer::detach(Thread &thread) {
  pid_t tid = thread.tid;
  if (hasTrapDue(tid)) {
    trace(PTRACE_CONT, tid);
    return;
  }
  restartIfInterrupted(tid);
  if (trace(PTRACE_DETACH, tid)) forget(tid);
}
