// Ordinary C on seeded random values, for compilers to choose their own instructions.

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define WORK __attribute__((noinline)) static void

static volatile uint64_t sink;
static __thread uint64_t state = 88172645463325252;

static uint64_t next(void) {
  state ^= state << 13;
  state ^= state >> 7;
  state ^= state << 17;
  return state >> (state % 4 ? 0 : state % 61);
}

#define ARITHMETIC(type)                                                                           \
  {                                                                                                \
    type a = next(), b = next(), c;                                                                \
    sink = (type)(a + b) ^ (type)(a * 77u) ^ (type)(a >> (b & 7)) ^ (a < b ? a : b);               \
    if (b > 0) sink = a / b + a % b + a / 10;                                                      \
    sink = __builtin_mul_overflow(a, b, &c) + __builtin_sub_overflow(a, b, &c) + c;                \
  }

WORK integers(void) {
  ARITHMETIC(int8_t) ARITHMETIC(uint8_t) ARITHMETIC(int16_t) ARITHMETIC(uint16_t);
  ARITHMETIC(int32_t) ARITHMETIC(uint32_t) ARITHMETIC(int64_t) ARITHMETIC(unsigned __int128);
  uint64_t a = next() | 1, b = next();
  sink = __builtin_clzll(a) + __builtin_ctzll(a) + __builtin_bswap64(a) + (a << 9 | a >> 55);
  sink = a >> (b & 63) & 1 ? a | 1ull << (b & 63) : a & ~(1ull << (b >> 58));
  sink = __atomic_fetch_add(&sink, a, __ATOMIC_SEQ_CST) + __sync_val_compare_and_swap(&sink, a, b);
}

WORK reals(void) {
  double a = (int64_t)next(), b = (int32_t)next();
  float c = next(), d = (int16_t)next();
  sink = (int64_t)(a / (fabs(b) + 2)) + (int)(d * 1.5f) + (a < c) + (b == d);
  sink = sqrt(fabs(a)) + (c > d ? c : d) / 1e9f - (a < b ? a : b) / 1e30 + 1e6;
}

static int byValue(const void *a, const void *b) { return *(int *)a % 99 - *(int *)b % 99; }

WORK arrays(void) {
  struct {
    int values[12];
  } first, second = {0};
  for (int at = 0; at < 12; at++) first.values[at] = next();
  for (int at = 0; at < 12; at++) second.values[at] += first.values[at] ^ at;
  qsort(second.values, 4, sizeof(int), byValue);
  first = second;
  switch (next() % 6) {
  case 0:
    sink = first.values[next() % 12];
    break;
  case 1:
    sink *= 3;
    break;
  case 2:
    sink -= first.values[1];
    break;
  case 3:
    sink = ~sink;
    break;
  case 4:
    sink >>= 2;
  }
}

static char left[64], right[64];
/// So that the compiler calls the library, and does not do the work in line.
static char *volatile a = left, *volatile b = right;

WORK strings(void) {
  size_t size = next() % 40;
  int letter = "ab\xe9"[next() % 4];
  sink = (uintptr_t)memset(a, "ab\xe9"[next() % 3], size);
  a[next() % 40] = "ab\xe9"[next() % 4];
  sink = (uintptr_t)memcpy(b, a, next() % 40);
  sink = (uintptr_t)memmove(b + next() % 8, b + 4, size);
  sink = memcmp(a, b, size) + bcmp(a, b, size) + strcmp(a, b) + strncmp(a, b, size) + strlen(b);
  sink = (uintptr_t)memchr(a, letter, size) + (uintptr_t)strchr(b, letter);
}

int main(void) {
  __asm__ volatile("int3");
  for (int round = 0; round < 8; round++) integers(), reals(), arrays();
  for (int round = 0; round < 16; round++) strings();
  snprintf(left, sizeof left, "%ld %s %g", (long)next(), "text", next() / 7.0);
  sink = strtod(left, 0) > 0;
  _exit(0);
}
