// One address space, and the breakpoints in it.
//
// A breakpoint is an int3 over a function's first byte. One byte can be changed under running
// threads, and a breakpoint is lifted when hit, so no thread is ever halted or stepped for another.
//
// A burst of windows needs a breakpoint on every function, and the gap after it on as few running
// ones as possible. Writing them all twice a burst would cost more than the burst itself, so only
// those that ran recently are lifted for the gap. The rest stay planted, and seldom fire.
//
// With --blocks, a function's other blocks get theirs before its own is first lifted. Each of those
// is needed only until the block has run once, in any process.
#pragma once

#include "binary.h"
#include "system.h"

#include <memory>
#include <sys/user.h>

/// An address in one of the recorded functions.
struct Place {
  FunctionId id;
  uint32_t offset;
};

class Space {
public:
  Space(Targets &recorded, pid_t owner);
  /// The copy that `child` got by forking.
  Space(const std::shared_ptr<Space> &original, pid_t child);

  Targets &targets;
  const pid_t pid;
  const Memory memory;
  /// Stops for which its system calls are watched whatever the budget.
  int startupStops = 0;

  /// Whether any binary is here, and being recorded.
  bool isLoaded() const;
  const std::optional<uint64_t> &biasOf(size_t binary) const { return biases[binary]; }
  /// Starts on a copy of a binary, with breakpoints on all but the functions in `seen`.
  /// Returns false if the code cannot be written.
  bool load(size_t binary, uint64_t bias, const std::vector<FunctionId> &seen);
  /// Forgets the copies that have been unmapped.
  void forgetUnloaded(pid_t tid);
  /// Lifts every breakpoint for good. Those already hit are still recognised.
  void clean();
  bool isClean() const { return cleaned; }

  std::optional<Place> placeOf(uint64_t address) const;
  /// What a breakpoint at this place replaces, if it is one that may have a breakpoint.
  std::optional<uint8_t> byteUnder(Place place) const;
  bool isPlanted(Place place) const;
  /// Lifts a breakpoint that was hit.
  void hit(FunctionId id);
  void hitBlock(Place place);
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
    bool hasBlocksPlanted = false;
    /// The bursts for which it stays in `recent`; 0 when it is not in it.
    uint8_t credit = 0;
  };

  void write(const std::vector<FunctionId> &ids, bool plant);
  void writeBlocks(FunctionId id, bool plant);
  void plantBlocks(FunctionId id);
  void noteRecent(FunctionId id);
  void writeRecent(bool plant);
  bool has(FunctionId id) const { return biases[targets.functions[id].binary].has_value(); }
  bool mayWrite(FunctionId id) const { return has(id) && !cleaned && !unloading; }
  uint64_t addressOf(FunctionId id) const {
    return targets.functions[id].address + *biases[targets.functions[id].binary];
  }

  std::weak_ptr<Space> parent;
  /// By binary.
  std::vector<std::optional<uint64_t>> biases;
  std::vector<Site> sites;
  std::vector<FunctionId> recent;
  /// How much of `recent` is in order.
  size_t sorted = 0;
  std::vector<FunctionId> hitSincePlanting;
  Loader loader;
  /// The loader may be unmapping a library, and another thread reusing its addresses.
  bool unloading = false;
  bool cleaned = false;
};
