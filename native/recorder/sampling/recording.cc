#include "recording.h"

#include <algorithm>

void Recording::noteRun(FunctionId id) {
  if (!seen[id]) startup.push_back(id);
  seen[id] = true;
}

void Recording::addWindow(Window window) {
  cost += window.members.size() + WINDOW_OVERHEAD;
  windows.push_back(std::move(window));
  if (cost > MAX_MEMBERS) thin();
}

void Recording::extendLastWindows(size_t count, Seconds time) {
  count = std::min(count, windows.size());
  for (size_t at = windows.size() - count; at < windows.size(); at++)
    windows[at].weight += time / count;
}

// Cuts the run into equal stretches of time and keeps the window at the middle of each, with the
// weight of its dropped neighbours. Windows go first where they lie thickest, at the start.
void Recording::thin() {
  Seconds total = 0;
  for (const Window &window : windows) total += window.weight;
  auto keptAt = [&](Seconds stretch, auto keep) {
    Seconds time = 0, next = stretch / 2;
    for (Window &window : windows) {
      time += window.weight;
      bool kept = time >= next;
      while (next <= time) next += stretch;
      keep(window, kept);
    }
  };

  // Stretches start far too short, and grow by a step until few enough windows are left.
  constexpr double FIRST_SHARE = 1.0 / 64, STEP = 1.2;
  Seconds stretch = FIRST_SHARE * total / windows.size();
  while (cost > THINNED_SHARE * MAX_MEMBERS) {
    stretch *= STEP;
    cost = 0;
    keptAt(stretch, [&](const Window &window, bool kept) {
      if (kept) cost += window.members.size() + WINDOW_OVERHEAD;
    });
  }

  std::vector<Window> thinned;
  Seconds dropped = 0;
  keptAt(stretch, [&](Window &window, bool kept) {
    if (!kept) {
      dropped += window.weight;
      return;
    }
    Seconds earlier = thinned.empty() ? 0 : dropped / 2;
    if (!thinned.empty()) thinned.back().weight += earlier;
    thinned.push_back({std::move(window.members), window.weight + dropped - earlier});
    dropped = 0;
  });
  windows = std::move(thinned);
  extendLastWindows(1, dropped);
}
