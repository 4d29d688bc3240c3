// Whether a link is one to act on. The front and the shim both ask before they start Node.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// `options` are tsreorder's, as NAME=VALUE. With `only=`, those globs decide. Otherwise any output
// is selected that is not a build system's probe. A user's own plugin is always run.
bool is_selected(const char *output, const char *const *options, size_t count);

// The value of an option if it has this name, given with its `=`; otherwise NULL.
const char *option_value(const char *option, const char *name);

// Without such an option, the reordering plugin's `onload` allows ordering, and does nothing else.
bool changes_onload(const char *option);
