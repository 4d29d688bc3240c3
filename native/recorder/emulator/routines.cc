#include "routines.h"

#include <cstring>

namespace {

enum Routine { MEMCPY, MEMMOVE, MEMSET, MEMCMP, BCMP, STRCMP, STRNCMP, STRLEN, MEMCHR, STRCHR };
constexpr size_t LONGEST = 1 << 14;

uint8_t byteAt(Pages &memory, uint64_t address) {
  uint8_t byte = 0;
  memory.read(address, &byte, 1);
  return byte;
}

int64_t compare(Pages &memory, uint64_t a, uint64_t b, uint64_t size, bool endsAtZero) {
  for (uint64_t at = 0; at < size && !(memory.failed |= at > LONGEST); at++) {
    int left = byteAt(memory, a + at), right = byteAt(memory, b + at);
    if (left != right || (endsAtZero && left == 0)) return left - right;
  }
  return 0;
}

uint64_t find(Pages &memory, uint64_t start, uint8_t wanted, uint64_t size, bool endsAtZero) {
  for (uint64_t at = 0; at < size && !(memory.failed |= at > LONGEST); at++) {
    uint8_t byte = byteAt(memory, start + at);
    if (byte == wanted) return start + at;
    if (endsAtZero && byte == 0) break;
  }
  return 0;
}

} // namespace

uint64_t runRoutine(Pages &memory, uint64_t routine, uint64_t first, uint64_t second,
                    uint64_t third) {
  uint8_t bytes[LONGEST];
  switch (routine) {
  case MEMCPY:
  case MEMMOVE:
  case MEMSET:
    if ((memory.failed |= third > LONGEST)) return 0;
    if (routine == MEMSET)
      memset(bytes, static_cast<int>(second), third);
    else
      memory.read(second, bytes, third);
    memory.write(first, bytes, third);
    return first;
  case MEMCMP:
  case BCMP:
    return compare(memory, first, second, third, false);
  case STRCMP:
  case STRNCMP:
    return compare(memory, first, second, routine == STRCMP ? ~0ull : third, true);
  case STRLEN:
    return find(memory, first, 0, ~0ull, true) - first;
  default:
    return find(memory, first, second, routine == STRCHR ? ~0ull : third, routine == STRCHR);
  }
}
