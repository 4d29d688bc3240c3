// The emulator's view of a process's memory. It is read a page at a time, and what the emulator
// writes stays here: the process never learns of it.
#pragma once

#include "process/space.h"

#include <array>
#include <unordered_map>

class Pages {
public:
  /// Forgets all but the code of the recorded binaries.
  void begin(const Space &stopped, pid_t thread);

  /// Set by the first access that fails.
  bool failed = false;

  void read(uint64_t address, void *bytes, size_t size) { copy(address, bytes, size, false); }
  void write(uint64_t address, const void *bytes, size_t size) {
    copy(address, const_cast<void *>(bytes), size, true);
  }
  /// The bytes of an instruction, as they are without a breakpoint.
  const uint8_t *fetch(uint64_t address);
  /// Which library routine a call through this slot leads to, if it is one that is known.
  std::optional<uint64_t> routineAt(uint64_t slot) const;

  static constexpr size_t LONGEST_INSTRUCTION = 15;

private:
  /// With the start of the next page, for an instruction that crosses over.
  using Page = std::array<uint8_t, PAGE_SIZE + LONGEST_INSTRUCTION + 1>;
  struct Recent {
    uint64_t number = ~0ull;
    uint8_t *bytes = nullptr;
  };

  void copy(uint64_t address, void *bytes, size_t size, bool isWrite);
  uint8_t *dataPage(uint64_t number);
  uint8_t *codePage(uint64_t address);
  bool load(uint64_t number, Page &into, size_t size) const;

  const Space *space = nullptr;
  pid_t tid = 0;
  /// Memory for the data pages, of which `data` says which are in use.
  std::vector<std::unique_ptr<Page>> pool;
  std::unordered_map<uint64_t, uint8_t *> data;
  /// Kept for as long as the looks are at one process.
  std::unordered_map<uint64_t, Page> code;
  pid_t codeOwner = 0;
  uint64_t codeKey = 0;
  std::array<Recent, 64> recentData;
  Recent recentCode;
};
