// The programs and shared libraries that are being recorded, and how to find them in a process.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <sys/stat.h>
#include <vector>

/// An index into `Targets::functions`.
using FunctionId = uint32_t;

struct Function {
  /// As linked.
  uint64_t address;
  uint32_t size;
  /// What its breakpoint replaces.
  uint16_t firstByte;
  /// An index into `Targets::binaries`.
  uint16_t binary;
};

/// A slot of the GOT that leads to one of the library routines in emulator/routines.h.
struct Slot {
  uint64_t address, routine;
};

struct Binary {
  /// With no symbolic links in it.
  std::string path;
  /// As it was when its symbols were read.
  struct stat file;
  /// Whether the dynamic loader may bring it into any process.
  bool isLibrary;
  /// Its functions, which are by rising address and at least one.
  FunctionId first, end;
  /// Where the first function is, as linked and in the file.
  uint64_t firstAddress, firstOffset;
  std::vector<Slot> slots;

  /// How far the process's copy lies from the addresses as linked, if it has one.
  std::optional<uint64_t> biasIn(pid_t pid) const;
  /// Whether a copy that `biasIn` found is still there, even if its file has been deleted since.
  bool isStillAt(pid_t pid, uint64_t bias) const;
  /// Whether the file has been replaced or rewritten, so that its symbols no longer hold.
  bool hasChanged() const;
};

/// Where a block of a function starts. The first has the function's own breakpoint, and is not
/// listed.
struct Block {
  uint32_t offset;
  uint8_t firstByte;
  bool hasRun;
};

struct Targets {
  std::vector<Binary> binaries;
  std::vector<Function> functions;
  /// By function, and then by rising offset; known from its first run on. Empty without --blocks.
  std::vector<std::vector<Block>> blocks;

  bool hasLibrary() const;
  /// The function of a binary that holds an address, as linked.
  std::optional<FunctionId> functionAt(const Binary &binary, uint64_t address) const;
  Block *blockAt(FunctionId id, uint64_t offset);
};

/// The dynamic loader's interface for debuggers, from <link.h>.
struct Loader {
  /// An empty function that it calls before and after it loads or unloads libraries.
  uint64_t hook = 0;
  uint8_t firstByte = 0;
  /// Its `r_debug.r_state`; 0 in musl, which never unloads.
  uint64_t state = 0;
};

/// Whether the process was started as `ld.so PROGRAM`, and so has yet to load its program.
bool runsLoader(pid_t pid);
Loader findLoader(pid_t pid);
