// Keeps threads that stop often on the recorder's processor.
//
// A thread and its tracer take turns, and the scheduler wakes each on an idle processor, which
// makes a stop several times dearer than a plain switch on one. A pinned thread's system calls are
// watched, and it gets its own affinity back before any that would see it or pass it on.
#pragma once

#include "tuning.h"

#include <cstdint>
#include <sched.h>
#include <unordered_map>

class Pinning {
public:
  Pinning();

  bool isPinned(pid_t tid) const { return pinned.count(tid); }
  /// `ran` is the time since the thread's previous stop.
  void onStop(pid_t tid, Seconds time, Seconds ran);
  void onSyscallEntry(pid_t tid, uint64_t number);
  void release(pid_t tid);
  void releaseAll();

  /// Lets go of those that no longer stop often. To be called by `deadline`.
  void tick(Seconds time);
  Seconds deadline;

private:
  struct Pinned {
    cpu_set_t own;
    Seconds lastStop;
  };

  std::unordered_map<pid_t, Pinned> pinned;
  cpu_set_t recorderOwn{}, shared{};
  Seconds leaseEnd = 0;
};
