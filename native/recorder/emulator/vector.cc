// The emulator's SSE2: what compilers use to copy and fill memory, and scalar floating point.

#include "emulator.h"

#include <cmath>
#include <cstring>

Emulator::Vector Emulator::getVector(int bytes) {
  Vector value{};
  if (isMemory)
    memory.read(address, &value, bytes);
  else
    memcpy(&value, &vectors[other], bytes);
  return value;
}

Emulator::Outcome Emulator::vector(uint8_t opcode) {
  Vector &own = vectors[reg];
  int scalar = repeat == 0xf2 ? 8 : repeat ? 4 : 16, integer = rex & 8 ? 8 : 4;
  auto store = [&](const void *bytes, int length) {
    isMemory ? memory.write(address, bytes, length) : (void)memmove(&vectors[other], bytes, length);
    return NEXT;
  };
  auto combine = [&](auto operation) {
    Vector source = getVector(16);
    own = operation(own, source);
    return NEXT;
  };
  auto byQuads = [&](auto operation) {
    return combine([&](Vector a, Vector b) {
      return Vector{{operation(a.quads[0], b.quads[0]), operation(a.quads[1], b.quads[1])}};
    });
  };
  auto ofWords = [](uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
    return Vector{{truncated(a, 4) | b << 32, truncated(c, 4) | d << 32}};
  };
  // Without a prefix, the integer ones are MMX.
  if (opcode >= 0x60 && opcode != 0xc6 && !isNarrow && !repeat) return UNKNOWN;
  switch (opcode) {
  case 0x10:
  case 0x28:
  case 0x6f: {
    int length = opcode == 0x10 ? scalar : 16;
    Vector source = getVector(length);
    memcpy(&own, &source, isMemory ? 16 : length);
    return NEXT;
  }
  case 0x11:
  case 0x29:
  case 0x7f:
    return store(&own, opcode == 0x11 ? scalar : 16);
  case 0x12:
    own.quads[0] = isMemory ? load(address, 8) : vectors[other].quads[1];
    return repeat ? UNKNOWN : NEXT;
  case 0x16:
    own.quads[1] = getVector(8).quads[0];
    return repeat ? UNKNOWN : NEXT;
  case 0x13:
  case 0x17:
    return store(&own.quads[opcode == 0x17], 8);
  case 0xd6:
    if (repeat) return UNKNOWN;
    return store(Vector{{own.quads[0], 0}}.quads, isMemory ? 8 : 16);
  case 0x6e:
    own = {{getOther(integer), 0}};
    return NEXT;
  case 0x7e:
    repeat ? (void)(own = getVector(8)) : setOther(integer, own.quads[0]);
    return NEXT;
  case 0x14:
  case 0x15:
  case 0x6c:
  case 0x6d:
    if (!isNarrow) return UNKNOWN;
    return combine(
        [&](Vector a, Vector b) { return Vector{{a.quads[opcode & 1], b.quads[opcode & 1]}}; });
  case 0x62:
    return combine([&](Vector a, Vector b) {
      return ofWords(a.words[0], b.words[0], a.words[1], b.words[1]);
    });
  case 0x70:
  case 0xc6: {
    int order = immediate(1) & 0xff;
    if (repeat) return UNKNOWN;
    return combine([&](Vector a, Vector b) {
      if (opcode == 0xc6 && isNarrow) return Vector{{a.quads[order & 1], b.quads[order >> 1 & 1]}};
      const uint32_t *low = opcode == 0x70 ? b.words : a.words;
      return ofWords(low[order & 3], low[order >> 2 & 3], b.words[order >> 4 & 3],
                     b.words[order >> 6]);
    });
  }
  case 0x54:
  case 0xdb:
    return byQuads([](uint64_t a, uint64_t b) { return a & b; });
  case 0x55:
  case 0xdf:
    return byQuads([](uint64_t a, uint64_t b) { return ~a & b; });
  case 0x56:
  case 0xeb:
    return byQuads([](uint64_t a, uint64_t b) { return a | b; });
  case 0x57:
  case 0xef:
    return byQuads([](uint64_t a, uint64_t b) { return a ^ b; });
  case 0xd4:
  case 0xfb:
    return byQuads([&](uint64_t a, uint64_t b) { return opcode == 0xd4 ? a + b : a - b; });
  case 0x76:
  case 0xfa:
  case 0xfe:
    return combine([&](Vector a, Vector b) {
      for (int at = 0; at < 4; at++) {
        uint32_t &word = a.words[at], another = b.words[at];
        word = opcode == 0x76   ? -(word == another)
               : opcode == 0xfa ? word - another
                                : word + another;
      }
      return a;
    });
  default:
    return floating(opcode);
  }
}

Emulator::Outcome Emulator::floating(uint8_t opcode) {
  bool compares = opcode == 0x2e || opcode == 0x2f, isDouble = compares ? isNarrow : repeat == 0xf2;
  if (!repeat && !compares) return UNKNOWN;
  int integer = rex & 8 ? 8 : 4;
  Vector &own = vectors[reg], source = opcode == 0x2a ? Vector{} : getVector(isDouble ? 8 : 4);
  double a = isDouble ? own.doubles[0] : own.floats[0];
  double b = isDouble ? source.doubles[0] : source.floats[0];
  auto put = [&](double value) {
    isDouble ? own.doubles[0] = value : own.floats[0] = value;
    return NEXT;
  };
  switch (opcode) {
  case 0x2a: {
    int64_t whole = signExtended(getOther(integer), integer);
    // By way of a double, a float would be rounded twice.
    return isDouble ? put(whole) : put(static_cast<float>(whole));
  }
  case 0x2c:
    if (!(std::fabs(b) < (integer == 8 ? 0x1p63 : 0x1p31))) return UNKNOWN;
    set(reg, integer, static_cast<int64_t>(b));
    return NEXT;
  case 0x2e:
  case 0x2f:
    parity = std::isunordered(a, b);
    zero = parity || a == b;
    carry = parity || a < b;
    sign = overflow = false;
    return NEXT;
  case 0x51:
    return put(std::sqrt(b));
  case 0x58:
    return put(a + b);
  case 0x59:
    return put(a * b);
  case 0x5a:
    isDouble = !isDouble;
    return put(b);
  case 0x5c:
    return put(a - b);
  case 0x5d:
    return put(a < b ? a : b);
  case 0x5e:
    return put(a / b);
  case 0x5f:
    return put(a > b ? a : b);
  default:
    return UNKNOWN;
  }
}
