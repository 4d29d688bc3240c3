#include "pages.h"

#include <algorithm>
#include <cstring>
#include <sys/uio.h>

namespace {
constexpr uint8_t INT3 = 0xcc;
constexpr uint8_t UNREADABLE[Pages::LONGEST_INSTRUCTION] = {INT3};
} // namespace

void Pages::begin(const Space &stopped, pid_t thread) {
  space = &stopped;
  tid = thread;
  failed = false;
  data.clear();
  recentData.fill({});
  recentCode = {};
  uint64_t key = 0;
  for (size_t at = 0; at < space->targets.binaries.size(); at++)
    key = key * 31 + space->biasOf(at).value_or(1);
  if (space->pid != codeOwner || key != codeKey || code.size() > MOST_CODE_PAGES) code.clear();
  codeOwner = space->pid;
  codeKey = key;
}

// Unlike /proc/PID/mem, this call refuses a device's memory, where reading may have an effect.
bool Pages::load(uint64_t number, Page &into, size_t size) const {
  auto *start = reinterpret_cast<uint8_t *>(number * PAGE_SIZE);
  iovec local{into.data(), size},
      remote[] = {{start, PAGE_SIZE}, {start + PAGE_SIZE, size - PAGE_SIZE}};
  return process_vm_readv(tid, &local, 1, remote, size > PAGE_SIZE ? 2 : 1, 0) > 0;
}

uint8_t *Pages::dataPage(uint64_t number) {
  Recent &recent = recentData[number % recentData.size()];
  if (recent.number == number) return recent.bytes;
  auto found = data.find(number);
  if (found == data.end()) {
    if (data.size() == LOOK_PAGES) return nullptr;
    if (data.size() == pool.size()) pool.push_back(std::make_unique<Page>());
    Page &page = *pool[data.size()];
    if (!load(number, page, PAGE_SIZE)) return nullptr;
    found = data.emplace(number, page.data()).first;
  }
  recent = {number, found->second};
  return recent.bytes;
}

void Pages::copy(uint64_t address, void *bytes, size_t size, bool isWrite) {
  for (auto *at = static_cast<uint8_t *>(bytes); size > 0 && !failed;) {
    size_t offset = address % PAGE_SIZE, part = std::min<size_t>(size, PAGE_SIZE - offset);
    uint8_t *page = dataPage(address / PAGE_SIZE);
    failed = !page;
    if (page) memcpy(isWrite ? page + offset : at, isWrite ? at : page + offset, part);
    at += part, address += part, size -= part;
  }
}

uint8_t *Pages::codePage(uint64_t address) {
  uint64_t number = address / PAGE_SIZE;
  auto [found, isNew] = code.try_emplace(number);
  if (!isNew || load(number, found->second, found->second.size())) return found->second.data();
  code.erase(found);
  return nullptr;
}

const uint8_t *Pages::fetch(uint64_t address) {
  if (recentCode.number != address / PAGE_SIZE)
    recentCode = {address / PAGE_SIZE, codePage(address)};
  if (!recentCode.bytes) return UNREADABLE;
  uint8_t *first = recentCode.bytes + address % PAGE_SIZE;
  if (*first == INT3)
    if (auto place = space->placeOf(address)) *first = space->byteUnder(*place).value_or(INT3);
  return first;
}

std::optional<uint64_t> Pages::routineAt(uint64_t slot) const {
  for (size_t at = 0; at < space->targets.binaries.size(); at++)
    if (auto bias = space->biasOf(at))
      for (const Slot &each : space->targets.binaries[at].slots)
        if (each.address + *bias == slot) return each.routine;
  return std::nullopt;
}
