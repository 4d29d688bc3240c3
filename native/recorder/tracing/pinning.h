// Keeps a thread that stops often on the recorder's processor.
//
// A thread and its tracer take turns, and the scheduler wakes each on an idle processor, which
// makes a stop several times dearer than a plain switch on one. A pinned thread's system calls are
// watched, and it gets its own affinity back before any that would see it or pass it on.
// Only one thread is pinned at a time, so the program keeps its parallelism.
#pragma once

#include "tuning.h"

#include <cstdint>
#include <sched.h>

class Pinning {
public:
  Pinning();

  bool isPinned(pid_t tid) const { return tid == pinned; }
  /// `ran` is how long the thread ran before this stop.
  void onStop(pid_t tid, Seconds time, Seconds ran);
  void onSyscallEntry(pid_t tid, uint64_t number);
  void release(pid_t tid);
  void releaseAny();
  /// When to call `releaseAny`.
  Seconds deadline() const;

private:
  pid_t pinned = 0;
  cpu_set_t threadOwn{}, recorderOwn{}, shared{};
  Seconds pinnedAt = 0, lastStop = 0;
};
