#include "buffer.h"

#include <stdlib.h>
#include <string.h>

#include "failure.h"

static void *or_fail(void *memory) {
  if (!memory) fail("out of memory; give the link more");
  return memory;
}

void *allocate(size_t count, size_t size) { return or_fail(calloc(count ? count : 1, size)); }

void reserve(struct buffer *buffer, size_t extra) {
  if (buffer->capacity - buffer->length >= extra) return;
  buffer->capacity = 2 * buffer->capacity + extra;
  buffer->bytes = or_fail(realloc(buffer->bytes, buffer->capacity));
}

void put_raw(struct buffer *buffer, const void *bytes, size_t length) {
  if (length == 0) return;
  reserve(buffer, length);
  memcpy(buffer->bytes + buffer->length, bytes, length);
  buffer->length += length;
}

void put_u32(struct buffer *buffer, uint32_t value) { put_raw(buffer, &value, sizeof value); }
void put_u64(struct buffer *buffer, uint64_t value) { put_raw(buffer, &value, sizeof value); }

void put_bytes(struct buffer *buffer, const void *bytes, size_t length) {
  if (length > INT32_MAX) fail("a plugin asked for over 2 GiB at once; read the file in pieces");
  put_u32(buffer, (uint32_t)length);
  put_raw(buffer, bytes, length);
}

void put_text(struct buffer *buffer, const char *text) {
  put_bytes(buffer, text, text ? strlen(text) : 0);
}

static const char *take(struct reader *reader, size_t length) {
  if ((size_t)(reader->end - reader->at) < length)
    fail("tsreorder.so and its package are of different versions; use the package's own");
  reader->at += length;
  return reader->at - length;
}

uint32_t take_u32(struct reader *reader) {
  uint32_t value;
  memcpy(&value, take(reader, sizeof value), sizeof value);
  return value;
}

uint64_t take_u64(struct reader *reader) {
  uint64_t value;
  memcpy(&value, take(reader, sizeof value), sizeof value);
  return value;
}

// Node's strings come with their NUL.
const char *take_text(struct reader *reader) { return take(reader, take_u32(reader)); }
