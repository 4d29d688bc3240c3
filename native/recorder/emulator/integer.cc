// The emulator's integer instructions, by opcode, as in the processors' manuals.

#include "emulator.h"
#include "routines.h"

#include <algorithm>

namespace {
enum Arithmetic { ADD, OR, ADC, SBB, AND, SUB, XOR, CMP };
enum Shift { ROL, ROR, SHL = 4, SHR, SAR = 7 };
constexpr uint64_t LONGEST_REPEAT = 4096;

/// Pushes, pops, jumps, calls and returns, but for those of the opcodes 0x0f and 0xff.
bool movesStackOrJumps(uint8_t opcode) {
  return (opcode >= 0x50 && opcode <= 0x5f) || (opcode >= 0x70 && opcode <= 0x7f) ||
         opcode == 0x68 || opcode == 0x6a || opcode == 0xc3 || opcode == 0xc9 || opcode == 0xe8 ||
         opcode == 0xe9 || opcode == 0xeb;
}
} // namespace

uint64_t Emulator::arithmetic(int operation, uint64_t a, uint64_t b, int bytes) {
  b = truncated(b, bytes);
  if (operation == OR || operation == AND || operation == XOR) {
    carry = overflow = false;
    return result(operation == OR ? a | b : operation == AND ? a & b : a ^ b, bytes);
  }
  bool adds = operation == ADD || operation == ADC, in = carry && (operation & ~1) == ADC;
  uint64_t value = result(adds ? a + b + in : a - b - in, bytes);
  carry = adds ? value < a || (in && value == a) : a < b || (in && a == b);
  overflow = signExtended((adds ? ~(a ^ b) : a ^ b) & (a ^ value), bytes) < 0;
  return operation == CMP ? a : value;
}

uint64_t Emulator::shift(int operation, uint64_t value, unsigned count, int bytes) {
  unsigned bits = 8 * bytes;
  count &= bytes == 8 ? 63 : 31;
  if (count == 0) return value;
  if (operation == ROL || operation == ROR) return rotate(operation == ROL, value, count, bytes);
  memory.failed |= operation < SHL;
  if (operation == SAR) value = signExtended(value, bytes);
  bool isRight = operation == SHR || operation == SAR;
  carry = (isRight ? value >> (count - 1) : value << (count - 1) >> (bits - 1)) & 1;
  uint64_t right = operation == SAR ? static_cast<int64_t>(value) >> count : value >> count;
  uint64_t shifted = isRight ? right : value << count;
  overflow = signExtended(value ^ shifted, bytes) < 0;
  return result(shifted, bytes);
}

uint64_t Emulator::rotate(bool isLeft, uint64_t value, unsigned count, int bytes) {
  unsigned bits = 8 * bytes, left = (isLeft ? count : bits - count % bits) % bits;
  uint64_t rotated = left ? value << left | value >> (bits - left) : value;
  carry = isLeft ? rotated & 1 : signExtended(rotated, bytes) < 0;
  overflow = signExtended(value ^ rotated, bytes) < 0;
  return rotated;
}

uint64_t Emulator::multiply(int64_t a, int64_t b) {
  __int128 product = static_cast<__int128>(a) * b;
  carry = overflow = product != signExtended(static_cast<uint64_t>(product), size);
  return static_cast<uint64_t>(product);
}

/// test, not, neg, mul, imul, div and idiv.
Emulator::Outcome Emulator::unary(int bytes) {
  int operation = *next >> 3 & 7, length = operation == 0 ? std::min(bytes, 4) : 0;
  if (operation == 1) return UNKNOWN;
  readOperands(length);
  uint64_t value = getOther(bytes);
  if (operation == 0) arithmetic(AND, value, immediate(length), bytes);
  if (operation == 2) setOther(bytes, ~value);
  if (operation == 3) setOther(bytes, arithmetic(SUB, 0, value, bytes));
  if (operation < 4) return NEXT;

  bool isSigned = operation & 1;
  auto widened = [&](uint64_t part) {
    return isSigned ? __int128{signExtended(part, bytes)} : part;
  };
  if (bytes == 1 || (operation >= 6 && value == 0)) return UNKNOWN;
  using Wide = unsigned __int128;
  Wide low = static_cast<Wide>(widened(get(RAX, bytes))) * widened(value), high = low >> 8 * bytes;
  carry = overflow = low != static_cast<Wide>(widened(truncated(low, bytes)));
  if (operation >= 6) {
    Wide whole = static_cast<Wide>(widened(get(RDX, bytes))) << 8 * bytes | get(RAX, bytes);
    if (isSigned && widened(value) == -1) return UNKNOWN;
    low = isSigned ? static_cast<__int128>(whole) / widened(value) : whole / value;
    high = whole - low * widened(value);
  }
  set(RAX, bytes, low);
  set(RDX, bytes, high);
  return NEXT;
}

/// call and jmp through a register or memory.
Emulator::Outcome Emulator::indirect() {
  bool isCall = (reg & 7) == 2;
  uint64_t after = rip + (next - first);
  bool isRelative = next - first >= 6 && (next[-5] & 0xc7) == 5 && next[-6] == 0xff;
  if (auto routine = isRelative ? memory.routineAt(address) : std::nullopt) {
    general[RAX] = runRoutine(memory, *routine, general[RDI], general[RSI], general[RDX]);
    if (isCall) return NEXT;
    rip = pop();
    return CALLED;
  }
  rip = getOther(8);
  if (isCall) push(after);
  return isCall ? CALLED : JUMPED;
}

/// movs and stos.
Emulator::Outcome Emulator::string(bool moves, int bytes) {
  uint64_t count = repeat ? general[RCX] : 1;
  if (count > LONGEST_REPEAT || movesBackward || isThreadLocal) return UNKNOWN;
  for (; count > 0; count--, general[RDI] += bytes, general[RSI] += moves * bytes) {
    uint64_t value = moves ? load(general[RSI], bytes) : general[RAX];
    memory.write(general[RDI], &value, bytes);
  }
  if (repeat) general[RCX] = 0;
  return NEXT;
}

/// bt, bts, btr and btc, as 0 to 3.
Emulator::Outcome Emulator::testBit(int operation, unsigned bit) {
  uint64_t value = getOther(size), mask = uint64_t{1} << bit % (8 * size);
  carry = value & mask;
  if (operation)
    setOther(size, operation == 1 ? value | mask : operation == 2 ? value & ~mask : value ^ mask);
  return NEXT;
}

Emulator::Outcome Emulator::oneByte(uint8_t opcode) {
  // No compiler emits these with 16 bits, and processors differ on them.
  if (size == 2 && movesStackOrJumps(opcode)) return UNKNOWN;
  // Many come in pairs, of which the even one is for bytes.
  int bytes = opcode & 1 ? size : 1, length = std::min(bytes, 4);
  int named = (opcode & 7) | (rex & 1) << 3;
  auto jump = [&](int width, bool isTaken) {
    int64_t distance = immediate(width);
    if (isTaken) rip += (next - first) + distance;
    return isTaken ? JUMPED : NEXT;
  };
  if (opcode < 0x40 && (opcode & 7) < 6) {
    int operation = opcode >> 3;
    if (!(opcode & 4)) readOperands();
    int number = opcode & 4 ? RAX : reg;
    uint64_t own = get(number, bytes), another = opcode & 4 ? immediate(length) : getOther(bytes);
    uint64_t value = opcode & 6 ? arithmetic(operation, own, another, bytes)
                                : arithmetic(operation, another, own, bytes);
    if (operation != CMP) opcode & 6 ? set(number, bytes, value) : setOther(bytes, value);
    return NEXT;
  }
  switch (opcode) {
  case 0x50 ... 0x57:
    push(general[named]);
    break;
  case 0x58 ... 0x5f:
    general[named] = pop();
    break;
  case 0x63:
    readOperands();
    set(reg, size, signExtended(getOther(4), 4));
    break;
  case 0x68:
  case 0x6a:
    push(immediate(opcode == 0x68 ? 4 : 1));
    break;
  case 0x69:
  case 0x6b:
    readOperands(length = opcode == 0x69 ? length : 1);
    set(reg, size, multiply(signExtended(getOther(size), size), immediate(length)));
    break;
  case 0x70 ... 0x7f:
    return jump(1, holds(opcode));
  case 0x80:
  case 0x81:
  case 0x83: {
    readOperands(length = opcode == 0x83 ? 1 : length);
    uint64_t value = arithmetic(reg & 7, getOther(bytes), immediate(length), bytes);
    if ((reg & 7) != CMP) setOther(bytes, value);
    break;
  }
  case 0x84:
  case 0x85:
    readOperands();
    arithmetic(AND, getOther(bytes), get(reg, bytes), bytes);
    break;
  case 0x86:
  case 0x87: {
    readOperands();
    uint64_t value = getOther(bytes);
    setOther(bytes, get(reg, bytes));
    set(reg, bytes, value);
    break;
  }
  case 0x88 ... 0x8b:
    readOperands();
    opcode & 2 ? set(reg, bytes, getOther(bytes)) : setOther(bytes, get(reg, bytes));
    break;
  case 0x8d:
    readOperands();
    set(reg, size, isThreadLocal ? address - threadBase : address);
    break;
  case 0x90:
    return named == RAX ? NEXT : UNKNOWN;
  case 0x98:
    set(RAX, size, signExtended(general[RAX], size / 2));
    break;
  case 0x99:
    set(RDX, size, signExtended(general[RAX], size) >> 63);
    break;
  case 0xa4:
  case 0xa5:
  case 0xaa:
  case 0xab:
    return string(opcode < 0xaa, bytes);
  case 0xa8:
  case 0xa9:
    arithmetic(AND, get(RAX, bytes), immediate(length), bytes);
    break;
  case 0xb0 ... 0xbf:
    bytes = opcode & 8 ? size : 1;
    set(named, bytes, immediate(bytes));
    break;
  case 0xc0:
  case 0xc1:
  case 0xd0 ... 0xd3: {
    readOperands(opcode < 0xd0);
    unsigned count = opcode < 0xd0 ? immediate(1) : opcode < 0xd2 ? 1 : general[RCX];
    setOther(bytes, shift(reg & 7, getOther(bytes), count, bytes));
    break;
  }
  case 0xc3:
    rip = pop();
    return CALLED;
  case 0xc6:
  case 0xc7:
    readOperands(length);
    setOther(bytes, immediate(length));
    return reg & 7 ? UNKNOWN : NEXT;
  case 0xc9:
    general[RSP] = general[RBP];
    general[RBP] = pop();
    break;
  case 0xe8:
    push(rip + (next - first) + 4);
    jump(4, true);
    return CALLED;
  case 0xe9:
  case 0xeb:
    return jump(opcode == 0xe9 ? 4 : 1, true);
  case 0xf6:
  case 0xf7:
    return unary(bytes);
  case 0xfe:
  case 0xff: {
    readOperands();
    bool kept = carry;
    if ((reg & 7) > 1 && bytes <= 2) return UNKNOWN;
    if ((reg & 7) == 2 || (reg & 7) == 4) return indirect();
    if ((reg & 7) == 6) push(getOther(8));
    if ((reg & 7) > 1) return (reg & 7) == 6 ? NEXT : UNKNOWN;
    setOther(bytes, arithmetic(reg & 7 ? SUB : ADD, getOther(bytes), 1, bytes));
    carry = kept;
    break;
  }
  default:
    return UNKNOWN;
  }
  return NEXT;
}

Emulator::Outcome Emulator::twoByte(uint8_t opcode) {
  int bytes = opcode & 1 ? size : 1;
  if ((opcode & 0xf0) == 0x80) {
    if (size == 2) return UNKNOWN;
    int64_t distance = immediate(4);
    if (holds(opcode)) rip += (next - first) + distance;
    return holds(opcode) ? JUMPED : NEXT;
  }
  if ((opcode & 0xf8) == 0xc8) {
    if (size == 2) return UNKNOWN;
    int named = (opcode & 7) | (rex & 1) << 3;
    set(named, size, __builtin_bswap64(general[named]) >> (64 - 8 * size));
    return NEXT;
  }
  bool hasImmediate = opcode == 0xba || opcode == 0xc6 || (opcode >= 0x70 && opcode <= 0x73);
  readOperands(hasImmediate);
  switch (opcode) {
  case 0x0d:
  case 0x18 ... 0x1f:
    break;
  case 0x40 ... 0x4f: {
    uint64_t value = getOther(size);
    set(reg, size, holds(opcode) ? value : get(reg, size));
    break;
  }
  case 0x90 ... 0x9f:
    setOther(1, holds(opcode));
    break;
  case 0xa3:
  case 0xab:
  case 0xb3:
  case 0xbb:
    return isMemory ? UNKNOWN : testBit(opcode >> 3 & 3, general[reg]);
  case 0xba:
    return testBit(reg & 3, immediate(1));
  case 0xaf:
    set(reg, size, multiply(signExtended(general[reg], size), signExtended(getOther(size), size)));
    break;
  case 0xb0:
  case 0xb1:
    arithmetic(CMP, get(RAX, bytes), getOther(bytes), bytes);
    zero ? setOther(bytes, get(reg, bytes)) : set(RAX, bytes, getOther(bytes));
    break;
  case 0xb6:
  case 0xb7:
  case 0xbe:
  case 0xbf:
    bytes = 1 + (opcode & 1);
    set(reg, size, opcode & 8 ? signExtended(getOther(bytes), bytes) : getOther(bytes));
    break;
  case 0xb8:
    set(reg, size, result(__builtin_popcountll(getOther(size)), size));
    carry = overflow = parity = false;
    break;
  case 0xbc:
  case 0xbd: {
    // With the prefix, tzcnt and lzcnt.
    if (repeat == 0xf2) return UNKNOWN;
    uint64_t value = getOther(size), bits = 8 * size;
    uint64_t found = !value           ? bits
                     : opcode == 0xbc ? __builtin_ctzll(value)
                                      : 63 - __builtin_clzll(value);
    if (repeat && value && opcode == 0xbd) found = bits - 1 - found;
    if (repeat || value) set(reg, size, found);
    carry = !value;
    zero = repeat ? !found : !value;
    break;
  }
  case 0xc0:
  case 0xc1: {
    uint64_t value = getOther(bytes);
    uint64_t sum = arithmetic(ADD, value, get(reg, bytes), bytes);
    set(reg, bytes, value);
    setOther(bytes, sum);
    break;
  }
  default:
    return vector(opcode);
  }
  return NEXT;
}
