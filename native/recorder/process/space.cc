#include "space.h"

#include <algorithm>
#include <link.h>
#include <utility>

constexpr uint8_t INT3 = 0xcc;

Space::Space(Targets &recorded, pid_t owner)
    : targets(recorded), pid(owner), memory(owner), biases(recorded.binaries.size()) {}

// The parent's breakpoints may have changed since the fork itself. That does no harm: a breakpoint
// is recognised by its address, and `hit` and `clean` write whatever `sites` says.
Space::Space(const std::shared_ptr<Space> &original, pid_t child)
    : targets(original->targets), pid(child), memory(child), parent(original),
      biases(original->biases), sites(original->sites), recent(original->recent),
      sorted(original->sorted), loader(original->loader), unloading(original->unloading) {
  if (original->cleaned) clean();
}

bool Space::isLoaded() const {
  return std::any_of(biases.begin(), biases.end(), [](auto &bias) { return bias.has_value(); });
}

bool Space::load(size_t index, uint64_t bias, const std::vector<FunctionId> &seen) {
  const Binary &binary = targets.binaries[index];
  uint8_t byte = memory.get<uint8_t>(binary.firstAddress + bias);
  if (!memory.write(binary.firstAddress + bias, &byte, 1)) return false;

  biases[index] = bias;
  sites.resize(targets.functions.size());
  for (FunctionId id : seen) {
    if (targets.functions[id].binary != index) continue;
    recent.push_back(id);
    sites[id].credit = RECENT_BURSTS_ELSEWHERE;
    plantBlocks(id);
  }
  std::vector<FunctionId> unseen;
  for (FunctionId id = binary.first; id < binary.end; id++)
    if (!sites[id].credit) unseen.push_back(id);
  write(unseen, true);
  return true;
}

void Space::forgetUnloaded(pid_t tid) {
  for (size_t index = 0; index < biases.size(); index++) {
    const Binary &binary = targets.binaries[index];
    if (!biases[index] || binary.isStillAt(tid, *biases[index])) continue;
    biases[index].reset();
    std::fill(sites.begin() + binary.first, sites.begin() + binary.end, Site{});
    for (auto *ids : {&recent, &hitSincePlanting})
      ids->erase(std::remove_if(ids->begin(), ids->end(), [&](auto id) { return !has(id); }),
                 ids->end());
    sorted = 0;
  }
}

void Space::clean() {
  cleaned = true;
  std::vector<FunctionId> all;
  for (FunctionId id = 0; id < sites.size(); id++)
    if (has(id)) all.push_back(id);
  write(all, false);
  for (FunctionId id : all) writeBlocks(id, false);
  if (loader.hook) memory.write(loader.hook, &loader.firstByte, 1);
}

std::optional<Place> Space::placeOf(uint64_t address) const {
  for (size_t index = 0; index < biases.size(); index++)
    if (biases[index])
      if (auto id = targets.functionAt(targets.binaries[index], address - *biases[index]))
        return Place{*id, static_cast<uint32_t>(address - addressOf(*id))};
  return std::nullopt;
}

std::optional<uint8_t> Space::byteUnder(Place place) const {
  if (place.offset == 0) return targets.functions[place.id].firstByte;
  const Block *block = targets.blockAt(place.id, place.offset);
  return block ? std::optional(block->firstByte) : std::nullopt;
}

bool Space::isPlanted(Place place) const {
  if (place.offset == 0) return sites[place.id].planted;
  return memory.get<uint8_t>(addressOf(place.id) + place.offset) == INT3;
}

void Space::hit(FunctionId id) {
  plantBlocks(id);
  uint8_t byte = targets.functions[id].firstByte;
  memory.write(addressOf(id), &byte, 1);
  sites[id].planted = false;
  noteRecent(id);
  hitSincePlanting.push_back(id);
}

void Space::hitBlock(Place place) {
  Block &block = *targets.blockAt(place.id, place.offset);
  block.hasRun = true;
  memory.write(addressOf(place.id) + place.offset, &block.firstByte, 1);
  for (auto space = parent.lock(); space; space = space->parent.lock())
    if (space->mayWrite(place.id) && space->sites[place.id].hasBlocksPlanted)
      space->memory.write(space->addressOf(place.id) + place.offset, &block.firstByte, 1);
}

void Space::plantBlocks(FunctionId id) {
  if (targets.blocks.empty() || targets.blocks[id].empty() || cleaned) return;
  if (!std::exchange(sites[id].hasBlocksPlanted, true)) writeBlocks(id, true);
}

void Space::writeBlocks(FunctionId id, bool plant) {
  if (targets.blocks.empty() || targets.blocks[id].empty()) return;
  const std::vector<Block> &blocks = targets.blocks[id];
  uint32_t first = blocks.front().offset;
  std::vector<uint8_t> bytes(blocks.back().offset - first + 1);
  if (memory.read(addressOf(id) + first, bytes.data(), bytes.size()) != bytes.size()) return;
  std::vector<uint8_t> before = bytes;
  for (const Block &block : blocks)
    bytes[block.offset - first] = plant && !block.hasRun ? INT3 : block.firstByte;
  if (bytes != before) memory.write(addressOf(id) + first, bytes.data(), bytes.size());
}

void Space::noteRecent(FunctionId id) {
  if (!sites[id].credit) recent.push_back(id);
  sites[id].credit = RECENT_BURSTS;
}

void Space::tellAncestors(FunctionId id, const Space *sampled) const {
  for (auto space = parent.lock(); space; space = space->parent.lock()) {
    if (!space->mayWrite(id)) continue;
    space->noteRecent(id);
    space->plantBlocks(id);
    if (space.get() != sampled && space->sites[id].planted) space->write({id}, false);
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
    return plant ? INT3 : targets.functions[id].firstByte;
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
