// One address space, and the breakpoints in it.
//
// A breakpoint is an int3 over a function's first byte. One byte can be changed under running
// threads, and a breakpoint is lifted when hit, so no thread is ever halted or stepped for another.
//
// A burst of windows needs a breakpoint on every function, and the gap after it on as few running
// ones as possible. Writing them all twice a burst would cost more than the burst itself, so only
// those that ran recently are lifted for the gap. The rest stay planted, and seldom fire.
#pragma once

#include "binary.h"
#include "system.h"

#include <memory>
#include <sys/user.h>

class Space {
public:
  Space(const Binary &recorded, pid_t owner);
  /// The copy that `child` got by forking.
  Space(const std::shared_ptr<Space> &original, pid_t child);

  const Binary &binary;
  const pid_t pid;
  const Memory memory;
  /// Stops for which its system calls are watched whatever the budget.
  int startupStops = 0;

  /// Whether the binary is here, and being recorded.
  bool isLoaded() const { return bias.has_value(); }
  /// Starts on a copy of the binary, with breakpoints on all but the functions in `seen`.
  /// Returns false if the code cannot be written.
  bool load(uint64_t loadBias, const std::vector<FunctionId> &seen);
  /// Whether the copy has been unmapped, in which case it must be forgotten.
  bool wasUnloaded(pid_t tid) const { return bias && !binary.isStillAt(tid, *bias); }
  void forget();
  /// Lifts every breakpoint for good. Those already hit are still recognised.
  void clean();
  bool isClean() const { return cleaned; }

  std::optional<FunctionId> functionStartingAt(uint64_t address) const;
  /// The function that a word on the stack would return into.
  std::optional<FunctionId> functionReturnedInto(uint64_t word) const;
  bool isPlanted(FunctionId id) const { return sites[id].planted; }
  /// Lifts a breakpoint that was hit.
  void hit(FunctionId id);
  /// Counts a function as recent in the processes that this one was forked from. Otherwise every
  /// child of a forking server would stop at it anew. `sampled` keeps its breakpoint.
  void tellAncestors(FunctionId id, const Space *sampled) const;
  void plantForBurst();
  /// Between the windows of a burst, plants again only what was hit.
  void replant();
  void liftForGap();

  /// Plants a breakpoint on the dynamic loader's hook. Returns false if there is none.
  bool hookLoader();
  bool isLoaderHook(uint64_t address) const { return loader.hook && address == loader.hook; }
  /// Makes a thread that hit the hook return from it.
  void leaveLoaderHook(user_regs_struct &registers);

private:
  struct Site {
    bool planted = false;
    /// The bursts for which it stays in `recent`; 0 when it is not in it.
    uint8_t credit = 0;
  };

  void write(const std::vector<FunctionId> &ids, bool plant);
  void noteRecent(FunctionId id);
  void writeRecent(bool plant);
  uint64_t addressOf(FunctionId id) const { return binary.functions[id].address + *bias; }

  std::weak_ptr<Space> parent;
  std::optional<uint64_t> bias;
  std::vector<Site> sites;
  std::vector<FunctionId> recent;
  /// How much of `recent` is in order.
  size_t sorted = 0;
  std::vector<FunctionId> hitSincePlanting;
  Loader loader;
  /// The loader may be unmapping the library, and another thread reusing its addresses.
  bool unloading = false;
  bool cleaned = false;
};
