// What the front does because the flags may have put gold in the place of the build's GNU ld.
#pragma once

#include "children.h"
#include "request.h"

// Has gold keep read-only data out of the executable segment, as GNU ld and lld do by default.
void separate_code_from_data(struct request *request);

enum { MOST_RUNS_OF_LINK = 2 };

// As `run`, for the link itself. If separating code from data would break the program, it says
// so, and links again without.
int run_link(linker_runner *run, const char *linker, const struct words *arguments,
             const char *output, const char *errors);

// Whether gold will list its inputs on a stream. The plugin adds inputs, and can take them out of a
// listing again only if that is a file.
bool lists_on_stream(const struct request *request);

// For a link that has failed: says so if GNU ld would have taken its options.
void advise_on_gold(const char *gold, const struct request *request);
