// What either host needs in order to start Node.
#pragma once

struct launch {
  // The package's folder, and the script in it that Node runs.
  const char *home, *script;
  int channel;
  // Takes what Node's own native code prints, such as the backtrace after a fatal error.
  int log;
};

// A variable's value, or NULL when it is unset or empty.
const char *setting(const char *name);
