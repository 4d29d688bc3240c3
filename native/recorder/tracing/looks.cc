// When a thread is stopped for a look ahead, and which. sampling/branches.h does the looking.

#include "tracer.h"

#include <algorithm>
#include <cmath>

namespace {

bool isRunning(pid_t tid) {
  std::string status =
      readFile("/proc/" + std::to_string(tid) + "/task/" + std::to_string(tid) + "/stat");
  size_t at = status.rfind(") ");
  return at != status.npos && status[at + 2] == 'R';
}

} // namespace

/// Interrupts the running threads in turn. One that waits has nothing to show, and a stop could
/// disturb its system call.
void Tracer::askForLook() {
  sampler.tick();
  Seconds wait = branches.timeToNext(sampler.runTime());
  lookAt = isLeaving() ? INFINITY : now() + std::clamp(wait, SHORTEST_LOOK_INTERVAL, LONGEST_SLEEP);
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
  if (!thread.space || isLeaving() || !branches.isDue(sampler.runTime())) return;
  Seconds start = now();
  branches.look(*thread.space, thread.tid, registers, sampler.runTime());
  sampler.excuseWork(now() - start);
  lookAt = now() + branches.timeToNext(sampler.runTime());
}
