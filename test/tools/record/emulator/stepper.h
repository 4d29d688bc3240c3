// Has the emulator and the processor each execute a traced process's next instruction, and
// compares.
#pragma once

#include "emulator/emulator.h"
#include "flags.h"

#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <string>
#include <sys/wait.h>

enum Verdict {
  SAME,
  DIFFERENT,
  /// The emulator would stop here. The process has not moved.
  UNCLAIMED,
  /// The processor refuses the instruction, or its operands. A working program has neither.
  INVALID,
  FAULTED
};

class Stepper {
public:
  Stepper(pid_t stopped, std::vector<Slot> slots) : pid(stopped), space(targets, stopped) {
    // One binary, with the one function that it must have.
    targets.functions = {Function{}};
    targets.binaries.emplace_back().slots = std::move(slots);
    targets.binaries[0].end = 1;
    space.biases = {0};
  }

  user_regs_struct registers() const {
    user_regs_struct all{};
    trace(PTRACE_GETREGS, pid, 0, &all);
    return all;
  }

  /// Returns the signal that stopped the process, or 0 if it has ended.
  int step() const {
    int status = 0;
    trace(PTRACE_SINGLESTEP, pid);
    waitpid(pid, &status, 0);
    return WIFSTOPPED(status) ? WSTOPSIG(status) : 0;
  }

  /// Memory is compared in each page that the emulator touches, and in the one at `watched`.
  Verdict compare(uint64_t watched = 0) {
    const user_regs_struct before = registers();
    pages.begin(space, pid);
    if (watched) pages.dataPage(watched / PAGE_SIZE);
    Emulator emulated(pages, pid, before);
    Emulator::Outcome outcome = emulated.step();
    if (outcome == Emulator::UNKNOWN || pages.failed) return UNCLAIMED;
    if (outcome == Emulator::NEXT) emulated.rip += emulated.next - emulated.first;

    const Instruction instruction(emulated.first);
    routine = instruction.isThroughSlot() ? pages.routineAt(emulated.address) : std::nullopt;
    if (routine) pages.dataPage(before.rdi / PAGE_SIZE);
    // The processor takes a step for each round of a repeated move.
    bool takesManySteps = routine || instruction.isRepeated();
    int signal = step();
    while (signal == SIGTRAP && takesManySteps && !hasFinished(before, emulated)) signal = step();
    if (signal == SIGILL) return INVALID;
    if (signal != SIGTRAP && !isPageFault()) return FAULTED;

    std::string differences = signal == SIGTRAP ? "" : " address";
    if (signal == SIGTRAP) differences = differencesFrom(emulated, instruction, before);
    if (differences.empty()) return SAME;
    for (const uint8_t *byte = emulated.first; byte < emulated.next; byte++) printf("%02x ", *byte);
    printf("differs in%s\n", differences.c_str());
    return DIFFERENT;
  }

  void forgetCode() { pages.code.clear(); }
  /// The library routine that the last instruction called, as an index into ROUTINES.
  std::optional<uint64_t> routine;

private:
  bool hasFinished(const user_regs_struct &before, const Emulator &emulated) const {
    return routine ? registers().rip == emulated.rip : registers().rip != before.rip;
  }

  bool isPageFault() const {
    siginfo_t info{};
    trace(PTRACE_GETSIGINFO, pid, 0, &info);
    return info.si_signo == SIGSEGV && info.si_code != SI_KERNEL;
  }

  /// Of a comparison's result, only the sign is defined.
  uint64_t routineResult(uint64_t value) const {
    int order = static_cast<int>(value);
    return *routine >= MEMCMP && *routine <= STRNCMP ? (order > 0) - (order < 0) : value;
  }

  /// Which of two NaNs an operation passes on is left to the compiler of the emulator.
  static bool areAlike(Emulator::Vector a, Emulator::Vector b, const Instruction &instruction) {
    int bytes = instruction.floatingResultSize();
    if (bytes == 4 && std::isnan(a.floats[0]) && std::isnan(b.floats[0])) a.words[0] = b.words[0];
    if (bytes == 8 && std::isnan(a.doubles[0]) && std::isnan(b.doubles[0])) a.quads[0] = b.quads[0];
    return memcmp(&a, &b, sizeof a) == 0;
  }

  std::string differencesFrom(const Emulator &emulated, const Instruction &instruction,
                              const user_regs_struct &before) {
    const Emulator real(pages, pid, registers());
    std::string found;
    auto check = [&](bool isSame, const std::string &what) { found += isSame ? "" : " " + what; };
    check(emulated.rip == real.rip, "rip");
    for (auto [number, bytes] : pages.data) {
      uint8_t actual[PAGE_SIZE];
      space.memory.read(number * PAGE_SIZE, actual, PAGE_SIZE);
      // A routine may use the stack below its caller's.
      uint64_t stack = real.general[Emulator::RSP];
      size_t from = routine && stack / PAGE_SIZE == number ? stack % PAGE_SIZE : 0;
      check(memcmp(bytes + from, actual + from, PAGE_SIZE - from) == 0, "memory");
    }
    if (routine) {
      check(routineResult(emulated.general[0]) == routineResult(real.general[0]), "result");
      // rbx, rsp, rbp and r12 to r15 are all that a call keeps.
      for (int kept : {3, 4, 5, 12, 13, 14, 15})
        check(emulated.general[kept] == real.general[kept], "r" + std::to_string(kept));
      return found;
    }
    for (int at = 0; at < 16; at++) {
      check(emulated.general[at] == real.general[at], "r" + std::to_string(at));
      check(areAlike(emulated.vectors[at], real.vectors[at], instruction),
            "xmm" + std::to_string(at));
    }
    unsigned undefined = instruction.undefinedFlags(before.rcx, emulated.next[-1]);
    uint64_t flags = registers().eflags;
    auto checkFlag = [&](Flag flag, bool value, const char *name) {
      check(undefined & flag || value == bool(flags & flag), name);
    };
    checkFlag(CARRY, emulated.carry, "carry");
    checkFlag(PARITY, emulated.parity, "parity");
    checkFlag(ZERO, emulated.zero, "zero");
    checkFlag(SIGN, emulated.sign, "sign");
    checkFlag(OVERFLOW, emulated.overflow, "overflow");
    return found;
  }

  const pid_t pid;
  Targets targets;
  Space space;
  Pages pages;
};
