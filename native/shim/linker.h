// The functions that the linker offers in its transfer vector.
#pragma once

#include "abi.h"

// The linker's functions by tag; NULL where it offers none.
extern any_function linker_functions[KNOWN_TAGS];

// Calls the linker's function for `tag`, whose parameters are the parenthesised `types`.
#define LINKER(tag, types) ((int(*) types)linker_functions[tag])

void linker_message(int level, const char *text);
