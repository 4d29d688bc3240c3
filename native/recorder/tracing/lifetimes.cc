// Takes on new threads, programs and libraries, and lets them go.

#include "tracer.h"

#include "stops.h"

#include <sys/syscall.h>
#include <sys/wait.h>

namespace {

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

} // namespace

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
  if (isLeaving()) return resume(thread);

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
