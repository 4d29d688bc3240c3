#include "pinning.h"

#include <cmath>
#include <sys/syscall.h>
#include <unistd.h>
#include <vector>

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

Pinning::Pinning() : deadline(INFINITY) {
  sched_getaffinity(0, sizeof recorderOwn, &recorderOwn);
  askForShortSlices();
}

void Pinning::onStop(pid_t tid, Seconds time, Seconds ran) {
  if (auto found = pinned.find(tid); found != pinned.end()) {
    found->second.lastStop = time;
    return;
  }
  cpu_set_t own, both;
  if (ran > PIN_INTERVAL || sched_getaffinity(tid, sizeof own, &own) != 0) return;
  if (pinned.empty()) {
    int cpu = sched_getcpu();
    if (cpu < 0 || !CPU_ISSET(cpu, &own))
      for (cpu = 0; !CPU_ISSET(cpu, &own);) cpu++;
    CPU_ZERO(&shared);
    CPU_SET(cpu, &shared);
    if (sched_setaffinity(0, sizeof shared, &shared) != 0) return;
    leaseEnd = time + PIN_LEASE;
    deadline = time + UNPIN_INTERVAL;
  }
  CPU_AND(&both, &own, &shared);
  if (CPU_COUNT(&both) && sched_setaffinity(tid, sizeof shared, &shared) == 0)
    pinned[tid] = {own, time};
}

void Pinning::onSyscallEntry(pid_t tid, uint64_t number) {
  switch (number) {
  case SYS_sched_getaffinity:
  case SYS_sched_setaffinity:
    // These may name another thread.
    return releaseAll();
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
  auto found = pinned.find(tid);
  if (found == pinned.end()) return;
  cpu_set_t current;
  // An affinity that someone else has set meanwhile stands.
  if (sched_getaffinity(tid, sizeof current, &current) == 0 && CPU_EQUAL(&current, &shared))
    sched_setaffinity(tid, sizeof current, &found->second.own);
  pinned.erase(found);
  if (!pinned.empty()) return;
  sched_setaffinity(0, sizeof recorderOwn, &recorderOwn);
  deadline = INFINITY;
}

void Pinning::releaseAll() {
  while (!pinned.empty()) release(pinned.begin()->first);
}

void Pinning::tick(Seconds time) {
  std::vector<pid_t> done;
  for (const auto &[tid, thread] : pinned)
    if (time >= leaseEnd || time - thread.lastStop >= UNPIN_INTERVAL) done.push_back(tid);
  for (pid_t tid : done) release(tid);
  deadline = pinned.empty() ? INFINITY : time + UNPIN_INTERVAL;
}
