// Unpacks each call and makes it. lib/linker/api has already checked that the call is allowed now.

#include "calls.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "linker.h"

// Linkers keep some of the pointers that they are given, so those last as long as the link.
static void *keep(size_t count, size_t size) {
  static struct buffer kept;
  void *memory = allocate(count, size);
  put_raw(&kept, &memory, sizeof memory);
  return memory;
}

static char *take_kept_text(struct reader *request) {
  const char *text = take_text(request);
  return *text ? strcpy(keep(strlen(text) + 1, 1), text) : NULL;
}

static void *take_handle(struct reader *request) { return (void *)(uintptr_t)take_u64(request); }

static struct section take_section(struct reader *request) {
  const void *handle = take_handle(request);
  return (struct section){handle, take_u32(request)};
}

// Leaves `padding` entries ahead of the list. They name the null section of its first object.
static struct section *take_sections(struct reader *request, unsigned count, unsigned padding) {
  struct section *list = allocate((size_t)padding + count, sizeof *list);
  for (unsigned i = 0; i < count; i++) list[padding + i] = take_section(request);
  for (unsigned i = 0; i < padding && count; i++) list[i].handle = list[padding].handle;
  return list;
}

// gold numbers each list from 1, so padding makes a list start later, and a list for each section
// gives them all one number.
static int order_sections(struct reader *request) {
  unsigned padding = take_u32(request) - 1;
  bool tied = take_u32(request);
  unsigned count = take_u32(request);
  struct section *list = take_sections(request, count, padding);
  unsigned step = tied ? 1 : count;
  int status = STATUS_OK;
  for (unsigned i = 0; i < count && status == STATUS_OK; i += step) {
    list[padding] = list[padding + i];
    status = LINKER(TAG_UPDATE_SECTION_ORDER, (struct section *, unsigned))(list, padding + step);
  }
  free(list);
  return status;
}

static int make_segment(struct reader *request) {
  const char *name = take_kept_text(request);
  uint64_t flags = take_u64(request);
  uint64_t alignment = take_u64(request);
  unsigned count = take_u32(request);
  struct section *list = take_sections(request, count, 0);
  int status =
      LINKER(TAG_UNIQUE_SEGMENT_FOR_SECTIONS, (const char *, uint64_t, uint64_t, struct section *,
                                               unsigned))(name, flags, alignment, list, count);
  free(list);
  return status;
}

// The type, size and alignment of every section of a file, and then all their names.
static int list_sections(struct reader *request, struct buffer *reply) {
  static struct buffer names;
  names.length = 0;
  struct section section = {take_handle(request), 0};
  for (unsigned count = take_u32(request); section.index < count; section.index++) {
    char *name = NULL;
    unsigned type = 0, alignment = 0;
    uint64_t size = 0;
    if (LINKER(TAG_GET_INPUT_SECTION_TYPE, (struct section, unsigned *))(section, &type) ||
        LINKER(TAG_GET_INPUT_SECTION_SIZE, (struct section, uint64_t *))(section, &size) ||
        LINKER(TAG_GET_INPUT_SECTION_ALIGNMENT, (struct section, unsigned *))(section,
                                                                              &alignment) ||
        LINKER(TAG_GET_INPUT_SECTION_NAME, (struct section, char **))(section, &name))
      return STATUS_ERR;
    put_raw(&names, name, strlen(name) + 1);
    put_u32(reply, type);
    put_u64(reply, size);
    put_u32(reply, alignment);
    free(name);
  }
  put_raw(reply, names.bytes, names.length);
  return STATUS_OK;
}

static int get_contents(struct reader *request, struct buffer *reply) {
  const void *bytes = NULL;
  size_t length = 0;
  int status = LINKER(TAG_GET_INPUT_SECTION_CONTENTS, (struct section, const void **, size_t *))(
      take_section(request), &bytes, &length);
  if (status == STATUS_OK) put_bytes(reply, bytes, length);
  return status;
}

static int get_view(struct reader *request, struct buffer *reply) {
  const void *bytes = NULL;
  int status = LINKER(TAG_GET_VIEW, (void *, const void **))(take_handle(request), &bytes);
  if (status == STATUS_OK) put_bytes(reply, bytes, take_u64(request));
  return status;
}

static int get_input_file(struct reader *request, struct buffer *reply) {
  struct input_file file = {0};
  int status =
      LINKER(TAG_GET_INPUT_FILE, (void *, struct input_file *))(take_handle(request), &file);
  put_text(reply, file.name);
  put_u64(reply, (uint64_t)file.offset);
  put_u64(reply, (uint64_t)file.size);
  return status;
}

// Every version of add_symbols and of get_symbols takes the same arguments.
static int pass_symbols(enum tag tag, struct reader *request, struct buffer *reply) {
  void *handle = take_handle(request);
  unsigned count = take_u32(request);
  struct symbol *symbols = keep(count, sizeof *symbols);
  for (struct symbol *symbol = symbols; symbol < symbols + count; symbol++) {
    symbol->name = take_kept_text(request);
    symbol->version = take_kept_text(request);
    symbol->comdat_key = take_kept_text(request);
    symbol->kinds = take_u32(request);
    symbol->visibility = (int)take_u32(request);
    symbol->size = take_u64(request);
  }
  int status = LINKER(tag, (void *, int, struct symbol *))(handle, (int)count, symbols);
  for (unsigned i = 0; i < count; i++) put_u32(reply, (uint32_t)symbols[i].resolution);
  return status;
}

static int get_wrap_symbols(struct buffer *reply) {
  // gold allocates the list in a way that C cannot free.
  static const char **names;
  static uint64_t count;
  int status = STATUS_OK;
  if (!names) status = LINKER(TAG_GET_WRAP_SYMBOLS, (uint64_t *, const char ***))(&count, &names);
  for (uint64_t i = 0; i < count; i++) put_text(reply, names[i]);
  return status;
}

int linker_call(struct reader *request, struct buffer *reply) {
  uint32_t tag = take_u32(request);
  if (tag >= KNOWN_TAGS || !linker_functions[tag]) return STATUS_ERR;
  switch (tag) {
  case TAG_MESSAGE: {
    int level = (int)take_u32(request);
    linker_message(level, take_text(request));
    return STATUS_OK;
  }
  case TAG_ALLOW_SECTION_ORDERING:
  case TAG_ALLOW_UNIQUE_SEGMENT_FOR_SECTIONS:
    return LINKER(tag, (void))();
  case TAG_ADD_INPUT_FILE:
  case TAG_ADD_INPUT_LIBRARY:
  case TAG_SET_EXTRA_LIBRARY_PATH:
    return LINKER(tag, (const char *))(take_kept_text(request));
  case TAG_ADD_SYMBOLS:
  case TAG_ADD_SYMBOLS_V2:
  case TAG_GET_SYMBOLS:
  case TAG_GET_SYMBOLS_V2:
  case TAG_GET_SYMBOLS_V3:
    return pass_symbols(tag, request, reply);
  case TAG_RELEASE_INPUT_FILE:
    return LINKER(tag, (void *))(take_handle(request));
  case TAG_GET_INPUT_FILE:
    return get_input_file(request, reply);
  case TAG_GET_VIEW:
    return get_view(request, reply);
  case TAG_GET_INPUT_SECTION_NAME:
    return list_sections(request, reply);
  case TAG_GET_INPUT_SECTION_CONTENTS:
    return get_contents(request, reply);
  case TAG_UPDATE_SECTION_ORDER:
    return order_sections(request);
  case TAG_UNIQUE_SEGMENT_FOR_SECTIONS:
    return make_segment(request);
  case TAG_GET_WRAP_SYMBOLS:
    return get_wrap_symbols(reply);
  default:
    return STATUS_ERR;
  }
}
