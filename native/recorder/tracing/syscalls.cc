// The system calls that could undo our work, or let the program see it.

#include "tracer.h"

#include "stops.h"

#include <algorithm>
#include <sys/syscall.h>
#include <utility>

namespace {

/// After these calls, a process may be closed to a tracer that lacks CAP_SYS_PTRACE.
bool mayCloseMemory(uint64_t call) {
  constexpr uint64_t CALLS[] = {SYS_prctl,     SYS_setuid,    SYS_setreuid,
                                SYS_setresuid, SYS_setfsuid,  SYS_setgid,
                                SYS_setregid,  SYS_setresgid, SYS_setfsgid};
  return std::find(std::begin(CALLS), std::end(CALLS), call) != std::end(CALLS);
}

} // namespace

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
    if (staysWatched && !isLeaving())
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
