#include "branches.h"

#include <algorithm>

void Branches::look(const Space &space, pid_t tid, const user_regs_struct &registers,
                    Seconds runTime) {
  Seconds interval = std::max(SHORTEST_LOOK_INTERVAL, runTime * LOOK_INTERVAL_SHARE);
  // A look that is long overdue, as after a sleep, says no more than any other.
  float weight = std::clamp(runTime - lastAt, interval / 2, 4 * interval) / SHORTEST_LOOK_INTERVAL;
  lastAt = runTime;
  // A regular beat could fall in step with the program's own.
  random = random * 1664525 + 1013904223;
  nextAt = runTime + interval * (0.5 + random / 4294967296.0);

  straight.resize(space.targets.functions.size());
  taken.resize(straight.size());
  pages.begin(space, tid);
  Emulator emulator(pages, tid, registers);
  std::optional<Place> start = space.placeOf(registers.rip);
  uint64_t startAddress = registers.rip;
  for (size_t left = LOOK_INSTRUCTIONS; left > 0;) {
    Transfer transfer = emulator.runToTransfer(left);
    uint64_t length = transfer.from - startAddress;
    uint64_t size = start ? space.targets.functions[start->id].size : 0;
    bool isWithin = start && start->offset + length < size;
    if (isWithin)
      straight[start->id][uint64_t{start->offset} << 32 | (start->offset + length)] += weight;
    if (!transfer.to) break;
    uint64_t offset = isWithin ? transfer.to - startAddress + start->offset : size;
    if (isWithin && transfer.isJump && offset < size) {
      taken[start->id][(start->offset + length) << 32 | offset] += weight;
      start->offset = offset;
    } else {
      start = space.placeOf(transfer.to);
    }
    startAddress = transfer.to;
  }
}

std::vector<Branches::Sample> Branches::list(const Weights &weights) {
  std::vector<Sample> samples;
  for (FunctionId id = 0; id < weights.size(); id++)
    for (auto [key, weight] : weights[id])
      samples.push_back({id, static_cast<uint32_t>(key >> 32), static_cast<uint32_t>(key), weight});
  return samples;
}
