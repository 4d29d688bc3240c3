// What the processors' manuals leave undefined, by a decoding that owes nothing to the emulator's.
#pragma once

#include <cstdint>
#include <cstring>

enum Flag { CARRY = 1, PARITY = 4, ZERO = 0x40, SIGN = 0x80, DIRECTION = 0x400, OVERFLOW = 0x800 };
constexpr unsigned STATUS_FLAGS = CARRY | PARITY | ZERO | SIGN | OVERFLOW;

inline bool isPrefix(unsigned byte) {
  return byte && byte <= 0xff && strchr("\x26\x2e\x36\x3e\x64\x65\x66\x67\xf0\xf2\xf3", byte);
}

struct Instruction {
  /// Those of two bytes are 0x0fNN.
  unsigned opcode;
  uint8_t modrm, repeat = 0;
  unsigned bits = 32;

  explicit Instruction(const uint8_t *byte) {
    for (; isPrefix(*byte); byte++) {
      if (*byte == 0x66) bits = 16;
      if (*byte == 0xf2 || *byte == 0xf3) repeat = *byte;
    }
    if ((*byte & 0xf8) == 0x48) bits = 64;
    if ((*byte & 0xf0) == 0x40) byte++;
    opcode = *byte++;
    if (opcode == 0x0f) opcode = 0x0f00 | *byte++;
    modrm = *byte;
  }

  unsigned operation() const { return modrm >> 3 & 7; }
  bool isRepeated() const { return repeat && opcode >= 0xa4 && opcode <= 0xaf; }
  /// `call *slot(%rip)` or `jmp *slot(%rip)`.
  bool isThroughSlot() const { return opcode == 0xff && (modrm == 0x15 || modrm == 0x25); }

  /// In bytes; 0 unless it is scalar arithmetic.
  int floatingResultSize() const {
    bool isArithmetic = opcode == 0x0f51 || (opcode >= 0x0f58 && opcode <= 0x0f5f);
    bool converts = opcode == 0x0f5a;
    return !isArithmetic ? 0 : (repeat == 0xf2) != converts ? 8 : 4;
  }

  unsigned undefinedFlags(uint8_t cl, uint8_t lastByte) const {
    switch (opcode) {
    case 0xc0 ... 0xc1:
      return undefinedByShift(lastByte);
    case 0xd0 ... 0xd1:
      return undefinedByShift(1);
    case 0xd2 ... 0xd3:
      return undefinedByShift(cl);
    case 0xf6 ... 0xf7: // mul and imul, then div and idiv
      return operation() >= 6 ? STATUS_FLAGS : operation() >= 4 ? PARITY | ZERO | SIGN : 0;
    case 0x69: // imul
    case 0x6b:
    case 0x0faf:
      return PARITY | ZERO | SIGN;
    case 0x0fa3: // bt, bts, btr and btc
    case 0x0fab:
    case 0x0fb3:
    case 0x0fba ... 0x0fbb:
      return STATUS_FLAGS & ~CARRY;
    case 0x0fbc ... 0x0fbd: // tzcnt and lzcnt, or bsf and bsr
      return STATUS_FLAGS & ~(repeat == 0xf3 ? ZERO | CARRY : ZERO);
    default:
      return 0;
    }
  }

  unsigned undefinedByShift(unsigned count) const {
    unsigned width = opcode & 1 ? bits : 8;
    count &= width == 64 ? 63 : 31;
    bool shiftsAllOut = operation() >= 4 && operation() != 7 && count >= width;
    return (count > 1 ? OVERFLOW : 0) | (shiftsAllOut ? CARRY : 0);
  }
};
