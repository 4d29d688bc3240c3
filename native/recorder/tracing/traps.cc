// A thread that has stopped with a signal: for one of our breakpoints, or for the program.

#include "tracer.h"

#include <algorithm>

void Tracer::onSignal(Thread &thread, int signal) {
  if (thread.space) {
    if (signal == SIGTRAP) thread.trap.onOwnTrap();
    siginfo_t info;
    if (signal == SIGCHLD && trace(PTRACE_GETSIGINFO, thread.tid, 0, &info) &&
        (info.si_code == CLD_KILLED || info.si_code == CLD_DUMPED) && info.si_status == SIGTRAP &&
        std::find(trapped.begin(), trapped.end(), info.si_pid) == trapped.end() && !isLeaving())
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
  if (!isLeaving()) pinning.onStop(thread.tid, time, ran);
  // A window that has just filled must close before the thread runs on.
  if (time >= sampler.deadline) sampler.tick();
}
