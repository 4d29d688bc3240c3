// The sockets on which Node hears from us, and from the plugin in each run of gold.
#pragma once

#include "words.h"

// Makes them all, and returns our end of the one that we use ourselves.
int open_sockets(void);

// For the process that is about to become Node: keeps its ends open, and adds their descriptors to
// its arguments. The one that leads to us comes first.
void pass_sockets_to_node(struct words *command);
// For us, once that process exists.
void close_ends_of_node(void);

// As run_linker, with the next of the plugin's sockets. Node sees it close when the run ends.
int run_with_socket(const char *linker, const struct words *arguments, const char *output,
                    const char *errors);
// Tells Node that there will be no more such runs.
void close_unused_sockets(void);
