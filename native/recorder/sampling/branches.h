// Estimates how often each branch is taken, without hardware counters. Now and then a thread is
// stopped, and the emulator works out from its registers and memory where it is about to go, for
// thousands of instructions. The thread itself then runs on as if nothing had happened.
#pragma once

#include "emulator/emulator.h"

#include <unordered_map>

class Branches {
public:
  /// Two offsets in a function, with a weight: a straight run of code, or a jump that was taken.
  struct Sample {
    FunctionId id;
    uint32_t from, to;
    float weight;
  };

  /// Whether it is time for a look, when the program has run for this long.
  bool isDue(Seconds runTime) const { return runTime >= nextAt; }
  Seconds timeToNext(Seconds runTime) const { return nextAt - runTime; }
  /// The thread is stopped, about to execute the instruction at `registers.rip`.
  void look(const Space &space, pid_t tid, const user_regs_struct &registers, Seconds runTime);

  std::vector<Sample> runs() const { return list(straight); }
  std::vector<Sample> jumps() const { return list(taken); }

private:
  /// By function, then by both offsets.
  using Weights = std::vector<std::unordered_map<uint64_t, float>>;
  static std::vector<Sample> list(const Weights &weights);

  Weights straight, taken;
  Pages pages;
  Seconds lastAt = 0, nextAt = 0;
  uint32_t random = 1;
};
