#include "space.h"

#include <algorithm>
#include <link.h>
#include <numeric>

constexpr uint8_t INT3 = 0xcc;

Space::Space(const Binary &recorded, pid_t owner) : binary(recorded), pid(owner), memory(owner) {}

// The parent's breakpoints may have changed since the fork itself. That does no harm: a breakpoint
// is recognised by its address, and `hit` and `clean` write whatever `sites` says.
Space::Space(const std::shared_ptr<Space> &original, pid_t child)
    : binary(original->binary), pid(child), memory(child), parent(original), bias(original->bias),
      sites(original->sites), recent(original->recent), sorted(original->sorted),
      loader(original->loader), unloading(original->unloading) {
  if (original->cleaned) clean();
}

bool Space::load(uint64_t loadBias, const std::vector<FunctionId> &seen) {
  uint64_t first = binary.functions.front().address + loadBias;
  uint8_t byte = memory.get<uint8_t>(first);
  if (!memory.write(first, &byte, 1)) return false;

  bias = loadBias;
  sites.assign(binary.functions.size(), {});
  recent = seen;
  sorted = 0;
  for (FunctionId id : seen) sites[id].credit = RECENT_BURSTS_ELSEWHERE;
  std::vector<FunctionId> unseen;
  for (FunctionId id = 0; id < sites.size(); id++)
    if (!sites[id].credit) unseen.push_back(id);
  write(unseen, true);
  return true;
}

void Space::forget() {
  bias.reset();
  sites.clear();
  recent.clear();
  hitSincePlanting.clear();
  sorted = 0;
}

void Space::clean() {
  std::vector<FunctionId> all(sites.size());
  std::iota(all.begin(), all.end(), 0);
  write(all, false);
  if (loader.hook) memory.write(loader.hook, &loader.firstByte, 1);
  cleaned = true;
}

std::optional<FunctionId> Space::functionStartingAt(uint64_t address) const {
  auto id = bias ? binary.functionAt(address - *bias) : std::nullopt;
  return id && addressOf(*id) == address ? id : std::nullopt;
}

std::optional<FunctionId> Space::functionReturnedInto(uint64_t word) const {
  auto id = binary.functionAt(word - *bias);
  // The start of a function is a pointer to it.
  return id && addressOf(*id) != word ? id : std::nullopt;
}

void Space::hit(FunctionId id) {
  uint8_t byte = binary.functions[id].firstByte;
  memory.write(addressOf(id), &byte, 1);
  sites[id].planted = false;
  noteRecent(id);
  hitSincePlanting.push_back(id);
}

void Space::noteRecent(FunctionId id) {
  if (!sites[id].credit) recent.push_back(id);
  sites[id].credit = RECENT_BURSTS;
}

void Space::tellAncestors(FunctionId id, const Space *sampled) const {
  for (auto space = parent.lock(); space; space = space->parent.lock()) {
    if (!space->bias || space->cleaned || space->unloading) continue;
    space->noteRecent(id);
    if (space.get() != sampled && space->isPlanted(id)) space->write({id}, false);
  }
}

void Space::plantForBurst() {
  hitSincePlanting.clear();
  if (cleaned || unloading) return;
  writeRecent(true);
  auto expires = [&](FunctionId id) { return --sites[id].credit == 0; };
  recent.erase(std::remove_if(recent.begin(), recent.end(), expires), recent.end());
  sorted = recent.size();
}

void Space::replant() {
  std::sort(hitSincePlanting.begin(), hitSincePlanting.end());
  if (!cleaned && !unloading) write(hitSincePlanting, true);
  hitSincePlanting.clear();
}

void Space::liftForGap() {
  if (!cleaned && !unloading) writeRecent(false);
}

void Space::writeRecent(bool plant) {
  std::sort(recent.begin() + sorted, recent.end());
  std::inplace_merge(recent.begin(), recent.begin() + sorted, recent.end());
  sorted = recent.size();
  std::vector<FunctionId> changes;
  for (FunctionId id : recent)
    if (sites[id].planted != plant) changes.push_back(id);
  write(changes, plant);
}

/// `ids` are in order.
void Space::write(const std::vector<FunctionId> &ids, bool plant) {
  auto byteOf = [&](FunctionId id) -> uint8_t {
    return plant ? INT3 : binary.functions[id].firstByte;
  };
  for (size_t first = 0, end = 0; first < ids.size(); first = end) {
    uint64_t start = addressOf(ids[first]);
    while (end < ids.size() && addressOf(ids[end]) / PAGE_SIZE == start / PAGE_SIZE) end++;
    size_t size = addressOf(ids[end - 1]) - start + 1;
    uint8_t bytes[PAGE_SIZE];
    // The bytes in between come from the process, not the file: text relocations change them.
    bool bulk = end - first >= BULK_CHANGES && memory.read(start, bytes, size) == size;
    for (size_t at = first; at < end; at++) {
      uint64_t address = addressOf(ids[at]);
      bytes[address - start] = byteOf(ids[at]);
      if (!bulk) memory.write(address, &bytes[address - start], 1);
      sites[ids[at]].planted = plant;
    }
    if (bulk) memory.write(start, bytes, size);
  }
}

bool Space::hookLoader() {
  loader = findLoader(pid);
  return loader.hook && memory.write(loader.hook, &INT3, 1);
}

void Space::leaveLoaderHook(user_regs_struct &registers) {
  using State = decltype(r_debug::r_state);
  unloading = loader.state && memory.get<State>(loader.state) == r_debug::RT_DELETE;
  // The function is empty, so doing its `ret` here lets the breakpoint stay.
  registers.rip = memory.get<uint64_t>(registers.rsp);
  registers.rsp += sizeof(uint64_t);
}
