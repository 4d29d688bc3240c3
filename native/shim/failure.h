// The one way in which the shim fails a link.
#pragma once

// Fails the link with one diagnostic.
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Has `fail` call this with the diagnostic, before the linker hears of it. It need not return.
void before_failing(void (*prepare)(const char *text));
