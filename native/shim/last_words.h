// What is worth repeating from the log of a Node that died.
#pragma once

#include <stddef.h>

// Writes one line to `into`: the error or V8's failed check, then the top of the native stack.
// It is empty if the log says nothing. The log is cut up in the process.
void last_words(char *log, char *into, size_t size);
