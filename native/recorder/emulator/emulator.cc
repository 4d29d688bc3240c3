#include "emulator.h"

#include <cstring>

Emulator::Emulator(Pages &view, pid_t tid, const user_regs_struct &r)
    : memory(view), rip(r.rip), threadBase(r.fs_base),
      general{r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi,
              r.r8,  r.r9,  r.r10, r.r11, r.r12, r.r13, r.r14, r.r15},
      carry(r.eflags & 1), zero(r.eflags & 0x40), sign(r.eflags & 0x80), overflow(r.eflags & 0x800),
      parity(r.eflags & 4), movesBackward(r.eflags & 0x400) {
  user_fpregs_struct state{};
  trace(PTRACE_GETFPREGS, tid, 0, &state);
  memcpy(vectors, state.xmm_space, sizeof vectors);
}

Transfer Emulator::runToTransfer(size_t &budget) {
  for (;;) {
    uint64_t from = rip;
    Outcome outcome = --budget ? step() : UNKNOWN;
    if (outcome == UNKNOWN || memory.failed) return {from, 0, false};
    if (outcome != NEXT) return {from, rip, outcome == JUMPED};
    rip += next - first;
  }
}

Emulator::Outcome Emulator::step() {
  next = first = memory.fetch(rip);
  rex = repeat = 0;
  isNarrow = isThreadLocal = false;
  // Six prefixes leave room for the longest of the rest.
  for (; next < first + 6; next++) {
    if (*next == 0x66)
      isNarrow = true;
    else if (*next == 0xf2 || *next == 0xf3)
      repeat = *next;
    else if (*next == 0x64)
      isThreadLocal = true;
    else if (*next != 0xf0 && *next != 0x2e && *next != 0x3e && (*next != 0x67 || next[1] != 0xe8))
      break;
  }
  if ((*next & 0xf0) == 0x40) rex = *next++;
  size = rex & 8 ? 8 : isNarrow ? 2 : 4;
  uint8_t opcode = *next++;
  return opcode == 0x0f ? twoByte(*next++) : oneByte(opcode);
}

int64_t Emulator::immediate(int bytes) {
  uint64_t value = 0;
  if (next + bytes > first + Pages::LONGEST_INSTRUCTION) return memory.failed = true;
  memcpy(&value, next, bytes);
  next += bytes;
  return signExtended(value, bytes);
}

void Emulator::readOperands(int trailing) {
  int mode = *next >> 6, low = *next & 7;
  reg = (*next++ >> 3 & 7) | (rex & 4) << 1;
  other = low | (rex & 1) << 3;
  isMemory = mode != 3;
  if (!isMemory) return;
  address = general[other];
  if (low == 4) {
    int scale = *next >> 6, index = (*next >> 3 & 7) | (rex & 2) << 2, base = *next++ & 7;
    address = base == 5 && mode == 0 ? immediate(4) : general[base | (rex & 1) << 3];
    if (index != RSP) address += general[index] << scale;
  } else if (low == 5 && mode == 0) {
    address = immediate(4);
    address += rip + (next - first) + trailing;
  }
  if (mode) address += immediate(mode == 1 ? 1 : 4);
  if (isThreadLocal) address += threadBase;
}

// Without a REX prefix, the bytes 4 to 7 are ah, ch, dh and bh.
uint64_t Emulator::get(int number, int bytes) const {
  if (bytes == 1 && !rex && number >= 4) return general[number - 4] >> 8 & 0xff;
  return truncated(general[number], bytes);
}

void Emulator::set(int number, int bytes, uint64_t value) {
  bool isHigh = bytes == 1 && !rex && number >= 4;
  if (bytes >= 4)
    general[number] = truncated(value, bytes);
  else
    memcpy(reinterpret_cast<uint8_t *>(&general[number - 4 * isHigh]) + isHigh, &value, bytes);
}

uint64_t Emulator::load(uint64_t from, int bytes) {
  uint64_t value = 0;
  memory.read(from, &value, bytes);
  return value;
}

void Emulator::setOther(int bytes, uint64_t value) {
  if (isMemory)
    memory.write(address, &value, bytes);
  else
    set(other, bytes, value);
}

void Emulator::push(uint64_t value) { memory.write(general[RSP] -= 8, &value, 8); }

uint64_t Emulator::pop() { return load((general[RSP] += 8) - 8, 8); }

bool Emulator::holds(int condition) const {
  bool less = sign != overflow;
  const bool tests[] = {overflow, carry, zero, carry || zero, sign, parity, less, less || zero};
  return tests[condition >> 1 & 7] != (condition & 1);
}

uint64_t Emulator::result(uint64_t value, int bytes) {
  value = truncated(value, bytes);
  zero = value == 0;
  sign = signExtended(value, bytes) < 0;
  parity = !__builtin_parity(value & 0xff);
  return value;
}
