#include "binary.h"
#include "system.h"

#include <algorithm>
#include <cinttypes>
#include <climits>
#include <cstring>
#include <link.h>
#include <sstream>
#include <unistd.h>

namespace {

struct Mapping {
  uint64_t start, end, offset;
  bool executable;
  std::string path;
};

std::vector<Mapping> fileMappings(pid_t pid) {
  std::vector<Mapping> mappings;
  std::istringstream lines(readFile(procPath(pid, "maps")));
  // 55d0c8a4e000-55d0c8a53000 r-xp 00002000 fe:00 1234   /usr/bin/cat
  for (std::string line; std::getline(lines, line);) {
    Mapping mapping{};
    char access[5];
    size_t slash = line.find('/');
    if (slash == line.npos || sscanf(line.c_str(), "%" SCNx64 "-%" SCNx64 " %4s %" SCNx64,
                                     &mapping.start, &mapping.end, access, &mapping.offset) != 4)
      continue;
    mapping.executable = access[2] == 'x';
    mapping.path = line.substr(slash);
    mappings.push_back(mapping);
  }
  return mappings;
}

bool isVersionOf(const std::string &path, const struct stat &file) {
  struct stat found;
  return stat(path.c_str(), &found) == 0 && found.st_dev == file.st_dev &&
         found.st_ino == file.st_ino && found.st_size == file.st_size &&
         found.st_mtim.tv_sec == file.st_mtim.tv_sec &&
         found.st_mtim.tv_nsec == file.st_mtim.tv_nsec;
}

/// Zeros past the end of the file.
template <typename T> T structAt(const std::string &file, uint64_t offset) {
  T value{};
  if (offset < file.size() && sizeof value <= file.size() - offset)
    memcpy(&value, &file[offset], sizeof value);
  return value;
}

uint64_t dynamicSymbol(const std::string &elf, const char *name) {
  auto header = structAt<Elf64_Ehdr>(elf, 0);
  if (header.e_ident[EI_CLASS] != ELFCLASS64) return 0;
  auto section = [&](size_t index) {
    return structAt<Elf64_Shdr>(elf, header.e_shoff + index * sizeof(Elf64_Shdr));
  };
  for (size_t index = 0; index < header.e_shnum; index++) {
    Elf64_Shdr table = section(index);
    if (table.sh_type != SHT_DYNSYM || table.sh_size > elf.size()) continue;
    for (uint64_t at = 0; at < table.sh_size; at += sizeof(Elf64_Sym)) {
      auto symbol = structAt<Elf64_Sym>(elf, table.sh_offset + at);
      uint64_t text = section(table.sh_link).sh_offset + symbol.st_name;
      if (text < elf.size() && strcmp(&elf[text], name) == 0) return symbol.st_value;
    }
  }
  return 0;
}

} // namespace

bool Targets::hasLibrary() const {
  return std::any_of(binaries.begin(), binaries.end(), [](auto &each) { return each.isLibrary; });
}

std::optional<FunctionId> Targets::functionAt(const Binary &binary, uint64_t address) const {
  if (address < binary.firstAddress) return std::nullopt;
  auto function =
      std::partition_point(functions.begin() + binary.first, functions.begin() + binary.end,
                           [&](const Function &f) { return f.address <= address; }) -
      1;
  if (address - function->address >= std::max(function->size, 1u)) return std::nullopt;
  return function - functions.begin();
}

Block *Targets::blockAt(FunctionId id, uint64_t offset) {
  if (blocks.empty()) return nullptr;
  auto found = std::partition_point(blocks[id].begin(), blocks[id].end(),
                                    [&](const Block &block) { return block.offset < offset; });
  return found != blocks[id].end() && found->offset == offset ? &*found : nullptr;
}

std::optional<uint64_t> Binary::biasIn(pid_t pid) const {
  for (const Mapping &mapping : fileMappings(pid)) {
    uint64_t within = firstOffset - mapping.offset;
    if (mapping.executable && within < mapping.end - mapping.start &&
        isVersionOf(mapping.path, file))
      return mapping.start + within - firstAddress;
  }
  return std::nullopt;
}

bool Binary::isStillAt(pid_t pid, uint64_t bias) const {
  uint64_t entry = firstAddress + bias;
  for (const Mapping &mapping : fileMappings(pid))
    if (entry >= mapping.start && entry < mapping.end) return true;
  return false;
}

bool Binary::hasChanged() const { return !isVersionOf(path, file); }

bool runsLoader(pid_t pid) {
  char path[PATH_MAX] = "";
  return readlink(procPath(pid, "exe").c_str(), path, sizeof path - 1) > 0 &&
         strncmp(basename(path), "ld", 2) == 0 && !auxiliaryValue(pid, AT_BASE);
}

Loader findLoader(pid_t pid) {
  // A program's headers are on its first page.
  uint64_t base = runsLoader(pid) ? auxiliaryValue(pid, AT_PHDR) & -getpagesize()
                                  : auxiliaryValue(pid, AT_BASE);
  std::vector<Mapping> mappings = fileMappings(pid);
  for (const Mapping &mapping : mappings) {
    if (mapping.start != base) continue;
    std::string elf = readFile(mapping.path);
    uint64_t hook = dynamicSymbol(elf, "_dl_debug_state"), debug = dynamicSymbol(elf, "_r_debug");
    if (!hook) break;
    uint8_t firstByte = 0;
    for (const Mapping &code : mappings)
      if (base + hook >= code.start && base + hook < code.end)
        firstByte = structAt<uint8_t>(elf, code.offset + base + hook - code.start);
    return {base + hook, firstByte, debug ? base + debug + offsetof(r_debug, r_state) : 0};
  }
  return {};
}
