// What a run leaves behind: the order of first execution, and a bounded number of windows.
#pragma once

#include "process/binary.h"
#include "tuning.h"

struct Window {
  /// In the order first seen.
  std::vector<FunctionId> members;
  /// The program's own time that it stands for.
  Seconds weight;
};

class Recording {
public:
  explicit Recording(size_t functionCount) : seen(functionCount) {}

  bool hasRun(FunctionId id) const { return seen[id]; }
  void noteRun(FunctionId id);
  void addWindow(Window window);
  /// Lets the latest windows share some more time.
  void extendLastWindows(size_t count, Seconds time);

  std::vector<FunctionId> startup;
  std::vector<Window> windows;

private:
  void thin();

  std::vector<bool> seen;
  size_t cost = 0;
};
