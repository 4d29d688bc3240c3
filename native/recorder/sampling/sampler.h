// Decides when windows open and close, and fills them.
//
// A window is the set of functions that one process enters from the moment it opens. To these are
// added the callers that it returns into, which no breakpoint sees: the stack is searched for
// return addresses at a thread's first stop, and each counts once the stack has shrunk past it.
//
// Windows are paid for from a budget that grows with the program's own time: its processor time,
// less what stops took from it. So an idle program earns no windows. They come in short bursts,
// whose windows share the own time around them as their weight. One burst is open at a time, in the
// process that has gone longest without.
#pragma once

#include "budget.h"
#include "process/space.h"
#include "recording.h"

/// The return addresses on one thread's stack.
struct Callers {
  struct Frame {
    uint64_t slot;
    FunctionId function;
  };
  /// The innermost comes last.
  std::vector<Frame> frames;
  uint64_t searchedUpTo = 0;
  /// The window for which they were found.
  uint64_t window = 0;
};

class Sampler {
public:
  explicit Sampler(Recording &into, size_t functionCount)
      : recording(into), lastWindowOf(functionCount) {}

  /// Spaces are sampled from `add` to `remove`.
  void add(Space &space);
  void remove(Space &space);
  bool isSampling(const Space &space) const { return &space == open; }

  /// Counts a stop of any kind. A remote one had to wake another processor.
  void noteStop(const Space &space, bool remote);
  /// Takes back the cost of a stop, or of our own work, that was not for windows.
  void excuseStop(const Space &space, bool remote);
  void excuseWork(Seconds work) { budget.spend(open ? -work : 0); }
  /// The program's own time, as of the last `tick`.
  Seconds runTime() const { return budget.runTime(); }
  void noteEntry(Space &space, FunctionId id, Callers &callers, uint64_t stackPointer);
  /// What one stop costs the run.
  Seconds costOfStop(bool remote) const { return 2 * stopCost + (remote ? REMOTE_STOP_COST : 0); }

  /// Opens or closes a window if it is time. To be called by `deadline`.
  void tick();
  Seconds deadline = 0;

private:
  struct Process {
    Space *space;
    clockid_t clock;
    Seconds clockRead;
    size_t stops = 0;
    Seconds unsampled = 0;
  };

  Process *find(const Space &space);
  void measureStops(size_t stops, Seconds used);
  Seconds takeOwnTime(Process &process);
  void account();
  void openBurst(Process &process);
  void closeWindow();
  void closeBurst();
  void addMember(FunctionId id);
  void creditCallers(Callers &callers, uint64_t stackPointer);
  Seconds windowLimit() const;

  Recording &recording;
  std::vector<Process> processes;

  Space *open = nullptr;
  uint64_t windowNumber = 1;
  std::vector<uint64_t> lastWindowOf;
  std::vector<FunctionId> members;
  size_t windowStops = 0;
  Seconds windowTime = 0;
  /// The closed windows of the current burst.
  std::vector<std::vector<FunctionId>> burst;
  Seconds burstTime = 0;
  size_t lastBurstSize = 0;
  /// Own time that no window stands for yet.
  Seconds unassigned = 0;

  WindowBudget budget;
  Seconds stopCost = ASSUMED_STOP_COST;
  /// Toward the next measurement of it.
  size_t denseStops = 0;
  Seconds denseTime = 0;
  Seconds accountedAt = 0;
  Seconds recorderClockRead = 0;
  /// Since the previous account: whether the sampled process ran, and whether any did.
  bool openRan = false, anyRan = false;
  Seconds idleSleep = 0;
};
