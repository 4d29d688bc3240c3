// Executes x86-64 code on a copy of a thread's state: the integer instructions that compilers emit,
// and the common ones of SSE2. It stops at any other. Its results only weigh branches, so a mistake
// here costs a little speed, and can harm neither the recorded program nor the one that is linked.
// test/tools/record/emulator.test.ts holds it against the processor.
#pragma once

#include "pages.h"

/// Where a straight run of instructions ended.
struct Transfer {
  /// The address of its last instruction.
  uint64_t from;
  /// 0 if the emulator can go no further.
  uint64_t to;
  /// False for a call or a return.
  bool isJump;
};

class Emulator {
public:
  Emulator(Pages &view, pid_t tid, const user_regs_struct &registers);

  /// Takes the instructions that it executes off `budget`.
  Transfer runToTransfer(size_t &budget);

private:
  enum Outcome { NEXT, JUMPED, CALLED, UNKNOWN };
  enum Register { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI };
  union Vector {
    uint64_t quads[2];
    uint32_t words[4];
    double doubles[2];
    float floats[4];
  };

  // emulator.cc: decoding, and operands.
  Outcome step();
  int64_t immediate(int bytes);
  /// `trailing` is the size of an immediate that follows, which a relative address is counted past.
  void readOperands(int trailing = 0);
  uint64_t get(int number, int bytes) const;
  void set(int number, int bytes, uint64_t value);
  uint64_t load(uint64_t from, int bytes);
  uint64_t getOther(int bytes) { return isMemory ? load(address, bytes) : get(other, bytes); }
  void setOther(int bytes, uint64_t value);
  void push(uint64_t value);
  uint64_t pop();
  bool holds(int condition) const;
  uint64_t result(uint64_t value, int bytes);

  // integer.cc
  Outcome oneByte(uint8_t opcode);
  Outcome twoByte(uint8_t opcode);
  uint64_t arithmetic(int operation, uint64_t a, uint64_t b, int bytes);
  uint64_t shift(int operation, uint64_t value, unsigned count, int bytes);
  uint64_t rotate(bool isLeft, uint64_t value, unsigned count, int bytes);
  uint64_t multiply(int64_t a, int64_t b);
  Outcome unary(int bytes);
  Outcome indirect();
  Outcome string(bool moves, int bytes);
  Outcome testBit(int operation, unsigned bit);

  // vector.cc
  Outcome vector(uint8_t opcode);
  Outcome floating(uint8_t opcode);
  Vector getVector(int bytes);

  Pages &memory;
  uint64_t rip, threadBase, general[16];
  Vector vectors[16];
  bool carry, zero, sign, overflow, parity;
  /// The direction flag.
  bool movesBackward;

  // Of the current instruction.
  const uint8_t *first, *next;
  uint8_t rex, repeat;
  bool isNarrow, isThreadLocal, isMemory;
  /// The size of its operands in bytes, unless they are single bytes.
  int size;
  /// The register, and the other operand: a register, or memory at `address`.
  int reg, other;
  uint64_t address;
};

inline int64_t signExtended(uint64_t value, int bytes) {
  return static_cast<int64_t>(value << (64 - 8 * bytes)) >> (64 - 8 * bytes);
}

inline uint64_t truncated(uint64_t value, int bytes) { return value & ~0ull >> (64 - 8 * bytes); }
