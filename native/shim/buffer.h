// Writes and reads the fields of a frame, in the machine's byte order.
#pragma once

#include <stddef.h>
#include <stdint.h>

struct buffer {
  char *bytes;
  size_t length, capacity;
};

// Makes room for `extra` more bytes.
void reserve(struct buffer *buffer, size_t extra);

void put_raw(struct buffer *buffer, const void *bytes, size_t length);
void put_u32(struct buffer *buffer, uint32_t value);
void put_u64(struct buffer *buffer, uint64_t value);
void put_bytes(struct buffer *buffer, const void *bytes, size_t length);
// NULL goes as the empty string.
void put_text(struct buffer *buffer, const char *text);

struct reader {
  const char *at, *end;
};

uint32_t take_u32(struct reader *reader);
uint64_t take_u64(struct reader *reader);
// Lasts until the next frame is received.
const char *take_text(struct reader *reader);

// Like calloc, but fails the link rather than return NULL.
void *allocate(size_t count, size_t size);
