// The linker plugin ABI, declared here because binutils' own header is GPL.
// test/linker/api/abi.test.ts checks every number and layout against that header.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

enum tag {
  TAG_NULL = 0,
  TAG_API_VERSION = 1,
  TAG_GOLD_VERSION = 2,
  TAG_LINKER_OUTPUT = 3,
  TAG_OPTION = 4,
  TAG_REGISTER_CLAIM_FILE_HOOK = 5,
  TAG_REGISTER_ALL_SYMBOLS_READ_HOOK = 6,
  TAG_REGISTER_CLEANUP_HOOK = 7,
  TAG_ADD_SYMBOLS = 8,
  TAG_GET_SYMBOLS = 9,
  TAG_ADD_INPUT_FILE = 10,
  TAG_MESSAGE = 11,
  TAG_GET_INPUT_FILE = 12,
  TAG_RELEASE_INPUT_FILE = 13,
  TAG_ADD_INPUT_LIBRARY = 14,
  TAG_OUTPUT_NAME = 15,
  TAG_SET_EXTRA_LIBRARY_PATH = 16,
  TAG_GNU_LD_VERSION = 17,
  TAG_GET_VIEW = 18,
  TAG_GET_INPUT_SECTION_COUNT = 19,
  TAG_GET_INPUT_SECTION_TYPE = 20,
  TAG_GET_INPUT_SECTION_NAME = 21,
  TAG_GET_INPUT_SECTION_CONTENTS = 22,
  TAG_UPDATE_SECTION_ORDER = 23,
  TAG_ALLOW_SECTION_ORDERING = 24,
  TAG_GET_SYMBOLS_V2 = 25,
  TAG_ALLOW_UNIQUE_SEGMENT_FOR_SECTIONS = 26,
  TAG_UNIQUE_SEGMENT_FOR_SECTIONS = 27,
  TAG_GET_SYMBOLS_V3 = 28,
  TAG_GET_INPUT_SECTION_ALIGNMENT = 29,
  TAG_GET_INPUT_SECTION_SIZE = 30,
  TAG_REGISTER_NEW_INPUT_HOOK = 31,
  TAG_GET_WRAP_SYMBOLS = 32,
  TAG_ADD_SYMBOLS_V2 = 33,
  TAG_GET_API_VERSION = 34,
  KNOWN_TAGS
};

enum { STATUS_OK = 0, STATUS_ERR = 3 };
enum { LEVEL_FATAL = 3 };
enum { API_LEVEL_LOWEST = 0, API_LEVEL_HIGHEST = 1 };

typedef void (*any_function)(void);

struct transfer_entry {
  int tag;
  union {
    int number;
    const char *text;
    any_function function;
  } value;
};

struct input_file {
  const char *name;
  int fd;
  off_t offset;
  off_t size;
  void *handle;
};

struct section {
  const void *handle;
  unsigned index;
};

struct symbol {
  char *name;
  char *version;
  // From the low byte up: the kind of definition, the symbol's type, its kind of section.
  uint32_t kinds;
  int visibility;
  uint64_t size;
  char *comdat_key;
  int resolution;
};
