#include "pinning.h"

#include <algorithm>
#include <cmath>
#include <sys/syscall.h>
#include <unistd.h>

namespace {

/// Since Linux 6.12, a thread that asks for short slices preempts others when it wakes. Without
/// that, a gap would last until the pinned thread had used up its own slice.
void askForShortSlices() {
  constexpr uint64_t SHORTEST_SLICE_NANOS = 100'000;
  struct {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime, deadline, period;
  } attributes{};
  if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0) return;
  attributes.runtime = SHORTEST_SLICE_NANOS;
  if (attributes.policy == SCHED_OTHER) syscall(SYS_sched_setattr, 0, &attributes, 0);
}

} // namespace

Pinning::Pinning() {
  sched_getaffinity(0, sizeof recorderOwn, &recorderOwn);
  askForShortSlices();
}

void Pinning::onStop(pid_t tid, Seconds time, Seconds ran) {
  if (tid == pinned) {
    lastStop = time;
    return;
  }
  if (ran > PIN_INTERVAL || (pinned && time - lastStop <= PIN_INTERVAL)) return;
  releaseAny();
  if (sched_getaffinity(tid, sizeof threadOwn, &threadOwn) != 0) return;
  int cpu = sched_getcpu();
  if (cpu < 0 || !CPU_ISSET(cpu, &threadOwn))
    for (cpu = 0; !CPU_ISSET(cpu, &threadOwn);) cpu++;
  CPU_ZERO(&shared);
  CPU_SET(cpu, &shared);
  if (sched_setaffinity(tid, sizeof shared, &shared) != 0) return;
  sched_setaffinity(0, sizeof shared, &shared);
  pinned = tid;
  pinnedAt = lastStop = time;
}

void Pinning::onSyscallEntry(pid_t tid, uint64_t number) {
  switch (number) {
  case SYS_sched_getaffinity:
  case SYS_sched_setaffinity:
    // These may name another thread.
    return releaseAny();
  case SYS_clone:
  case SYS_clone3:
  case SYS_fork:
  case SYS_vfork:
  case SYS_execve:
  case SYS_execveat:
  case SYS_io_uring_setup:
    return release(tid);
  }
}

void Pinning::release(pid_t tid) {
  if (tid == pinned) releaseAny();
}

void Pinning::releaseAny() {
  if (!pinned) return;
  cpu_set_t current;
  // An affinity that someone else has set meanwhile stands.
  if (sched_getaffinity(pinned, sizeof current, &current) == 0 && CPU_EQUAL(&current, &shared))
    sched_setaffinity(pinned, sizeof threadOwn, &threadOwn);
  sched_setaffinity(0, sizeof recorderOwn, &recorderOwn);
  pinned = 0;
}

Seconds Pinning::deadline() const {
  return pinned ? std::min(lastStop + UNPIN_INTERVAL, pinnedAt + PIN_LEASE) : INFINITY;
}
