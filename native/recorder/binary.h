// The program or shared library that is being recorded, and how to find it in a process.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <sys/stat.h>
#include <vector>

/// An index into `Binary::functions`.
using FunctionId = uint32_t;

struct Function {
  /// As linked.
  uint64_t address;
  uint32_t size;
  /// What its breakpoint replaces.
  uint32_t firstByte;
};

struct Binary {
  /// With no symbolic links in it.
  std::string path;
  /// As it was when its symbols were read.
  struct stat file;
  /// Whether the dynamic loader may bring it into a process.
  bool isLibrary;
  /// Where in the file the first function is.
  uint64_t firstOffset;
  /// By rising address; never empty.
  std::vector<Function> functions;

  /// The function that holds an address.
  std::optional<FunctionId> functionAt(uint64_t address) const;
  /// How far the process's copy lies from the addresses as linked, if it has one.
  std::optional<uint64_t> biasIn(pid_t pid) const;
  /// Whether a copy that `biasIn` found is still there, even if its file has been deleted since.
  bool isStillAt(pid_t pid, uint64_t bias) const;
  /// Whether the file has been replaced or rewritten, so that its symbols no longer hold.
  bool hasChanged() const;
};

/// The dynamic loader's interface for debuggers, from <link.h>.
struct Loader {
  /// An empty function that it calls before and after it loads or unloads libraries.
  uint64_t hook = 0;
  uint8_t firstByte = 0;
  /// Its `r_debug.r_state`; 0 in musl, which never unloads.
  uint64_t state = 0;
};

Loader findLoader(pid_t pid);
