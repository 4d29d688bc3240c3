// Tries every opcode of one or two bytes, with each prefix and kind of operand, on random values.
#pragma once

#include "stepper.h"

#include <random>
#include <sys/mman.h>
#include <unistd.h>

/// What tells instructions apart. The rest is random.
struct Form {
  const char *prefixes;
  bool isWide;
  unsigned opcode;
  /// For an opcode that stands for eight instructions; otherwise -1.
  int operation;
  bool hasMemory;
};

inline bool isGroup(unsigned opcode) {
  for (unsigned group : {0x80, 0x81, 0x83, 0x8f, 0xc0, 0xc1, 0xc6, 0xc7, 0xd0, 0xd1, 0xd2, 0xd3,
                         0xf6, 0xf7, 0xfe, 0xff, 0x0fba})
    if (opcode == group) return true;
  return false;
}

inline std::vector<Form> allForms() {
  std::vector<Form> forms;
  for (unsigned index = 0; index < 512; index++) {
    unsigned opcode = index < 256 ? index : 0x0f00 | index % 256;
    if (isPrefix(opcode) || opcode == 0x0f || (opcode >= 0x40 && opcode <= 0x4f)) continue;
    for (int operation = 0; operation < (isGroup(opcode) ? 8 : 1); operation++)
      for (const char *prefixes : {"", "\x66", "\xf2", "\xf3", "\x66\xf3"})
        for (bool isWide : {false, true})
          for (bool hasMemory : {false, true})
            forms.push_back(
                {prefixes, isWide, opcode, isGroup(opcode) ? operation : -1, hasMemory});
  }
  return forms;
}

/// A page of code and a page of data, shared with a stopped child, whose registers it sets.
class Bench {
public:
  static constexpr uint64_t CODE = 0x10000000, DATA = CODE + PAGE_SIZE;

  explicit Bench(uint64_t seed) : random(seed) {
    mmap(reinterpret_cast<void *>(CODE), 2 * PAGE_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC,
         MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    child = fork();
    if (child == 0) trace(PTRACE_TRACEME, 0), raise(SIGSTOP), _exit(0);
    waitpid(child, nullptr, 0);
    trace(PTRACE_SETOPTIONS, child, 0, PTRACE_O_EXITKILL);
    trace(PTRACE_GETREGS, child, 0, &registers);
    trace(PTRACE_GETFPREGS, child, 0, &floating);
  }

  void prepare(const Form &form) {
    for (uint64_t &each : general) each = value();
    // For the stack and for string instructions.
    for (int pointer : {Emulator::RSP, Emulator::RBP, Emulator::RSI, Emulator::RDI})
      if (below(4)) general[pointer] = address();
    if (below(2)) general[Emulator::RCX] = below(70);
    writeCode(form);
    for (size_t at = 0; at < PAGE_SIZE; at += sizeof(uint64_t)) put(DATA + at, value());
    for (size_t at = 0; at < sizeof floating.xmm_space; at += sizeof(uint64_t))
      put(reinterpret_cast<uint64_t>(floating.xmm_space) + at, value());

    user_regs_struct &r = registers;
    const uint64_t *next = general;
    for (auto *each : {&r.rax, &r.rcx, &r.rdx, &r.rbx, &r.rsp, &r.rbp, &r.rsi, &r.rdi, &r.r8, &r.r9,
                       &r.r10, &r.r11, &r.r12, &r.r13, &r.r14, &r.r15})
      *each = *next++;
    r.rip = CODE;
    r.orig_rax = -1;
    r.fs_base = THREAD_BASE;
    r.eflags = (random() & STATUS_FLAGS) | (below(8) ? 0 : DIRECTION);
    trace(PTRACE_SETREGS, child, 0, &registers);
    trace(PTRACE_SETFPREGS, child, 0, &floating);
  }

  pid_t child;

private:
  static constexpr uint64_t THREAD_BASE = 64;

  template <typename T> static void put(uint64_t at, T value) {
    memcpy(reinterpret_cast<void *>(at), &value, sizeof value);
  }
  template <typename T> static uint64_t bitsOf(T value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof value);
    return bits;
  }

  uint64_t below(uint64_t limit) { return random() % limit; }
  /// Mostly aligned, as vectors must be.
  uint64_t offset() { return 16 * below(8) + (below(8) ? 0 : below(16)); }
  uint64_t address() { return DATA + PAGE_SIZE / 4 + offset(); }

  /// Mostly at the edges of each width, and often the same as an earlier one.
  uint64_t value() {
    uint64_t bits = random();
    switch (below(8)) {
    case 0:
      return bits;
    case 1:
      return bits >> below(64);
    case 2:
      return bits % 5 - 2;
    case 3:
      return (uint64_t{1} << ((8 << below(4)) - 1)) - bits % 2;
    case 4:
      return bitsOf(std::ldexp(static_cast<int16_t>(bits) / 8.0, below(56)));
    case 5:
      return bitsOf(std::ldexp(static_cast<int16_t>(bits) / 8.0f, below(56))) | bits << 32;
    case 6:
      // Just past halfway between two floats, by less than a double can tell.
      return below(4) ? 0 : (uint64_t{1} << 62) + (uint64_t{1} << 38) + 1;
    default:
      return general[bits % 16];
    }
  }

  void writeCode(const Form &form) {
    std::string code = below(6) ? "" : std::string(1, "\x2e\x3e\x64\x64\x67\xf0"[below(6)]);
    code += form.prefixes;
    unsigned rex = form.isWide ? 0x48 + below(8) : below(2) ? 0x40 + below(8) : 0;
    if (rex) code += rex;
    if (form.opcode > 0xff) code += 0x0f;
    code += form.opcode & 0xff;
    unsigned mode = form.hasMemory ? below(3) : 3, low = below(4) ? below(8) : 4;
    unsigned reg = form.operation >= 0 ? form.operation : below(4) ? below(8) : low;
    code += mode << 6 | reg << 3 | low;
    if (form.hasMemory) writeAddress(code, mode, low, rex);
    memcpy(reinterpret_cast<void *>(CODE), code.data(), code.size());
    put(CODE + code.size(), value());
  }

  /// Adds what follows ModRM, and makes its registers point into the data.
  void writeAddress(std::string &code, unsigned mode, unsigned low, unsigned rex) {
    unsigned base = low;
    if (low == 4) {
      uint8_t sib = random();
      code += sib;
      base = sib & 7;
      general[(sib >> 3 & 7) | (rex & 2) << 2] = offset();
    }
    int32_t displacement = offset() - 64;
    bool hasBase = mode != 0 || base != 5;
    if (hasBase) general[base | (rex & 1) << 3] = address();
    if (!hasBase) displacement = low == 4 ? address() : address() - (CODE + code.size() + 4);
    size_t size = mode == 1 ? 1 : mode == 2 || !hasBase ? 4 : 0;
    code.append(reinterpret_cast<char *>(&displacement), size);
  }

  std::mt19937_64 random;
  uint64_t general[16] = {};
  user_regs_struct registers;
  user_fpregs_struct floating;
};
