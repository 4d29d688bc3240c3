// The linker's side: its transfer vector, and the calls that Node asks the shim to make.
#pragma once

#include "abi.h"
#include "channel.h"

// The linker's functions by tag; NULL where it offers none.
extern any_function linker_functions[KNOWN_TAGS];

// Calls the linker's function for `tag`, whose parameters are the parenthesised `types`.
#define LINKER(tag, types) ((int(*) types)linker_functions[tag])

void linker_message(int level, const char *text);

// Makes the call that `request` describes. Its results are appended to `reply`.
int linker_call(struct reader *request, struct buffer *reply);

// Stops Node and fails the link with one diagnostic.
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
