#include "sampler.h"

#include <algorithm>
#include <utility>

/// No weight may be 0.
constexpr Seconds LEAST_WEIGHT = 1e-6;

Seconds Sampler::windowLimit() const {
  return std::clamp(budget.runTime() * WINDOW_SHARE, SHORTEST_WINDOW, LONGEST_WINDOW);
}

Sampler::Process *Sampler::find(const Space &space) {
  for (Process &process : processes)
    if (process.space == &space) return &process;
  return nullptr;
}

void Sampler::add(Space &space) {
  clockid_t clock;
  if (clock_getcpuclockid(space.pid, &clock) != 0) return;
  processes.push_back({&space, clock, readClock(clock)});
  if (processes.size() == 1 && budget.allowsWindow()) openBurst(processes.back());
  deadline = 0;
}

void Sampler::remove(Space &space) {
  Process *process = find(space);
  if (!process) return;
  account();
  if (open == &space) closeBurst();
  processes.erase(processes.begin() + (process - processes.data()));
  if (processes.empty()) recording.extendLastWindows(lastBurstSize, std::exchange(unassigned, 0));
  deadline = 0;
}

void Sampler::noteStop(const Space &space, bool remote) {
  if (Process *process = find(space)) process->stops++;
  if (open != &space) return;
  if (remote) budget.spend(REMOTE_STOP_COST);
  if (++windowStops == WINDOW_STOPS) deadline = 0;
}

void Sampler::excuseStop(const Space &space, bool remote) {
  if (open != &space) return;
  windowStops -= windowStops > 0;
  budget.spend(-costOfStop(remote));
}

void Sampler::noteEntry(Space &space, FunctionId id, Callers &callers, uint64_t stackPointer) {
  // The first entry is owed to the start-up order; any other, to windows.
  if (open != &space && recording.hasRun(id)) budget.spend(costOfStop(false));
  recording.noteRun(id);
  if (open != &space) return space.tellAncestors(id, open);
  creditCallers(callers, stackPointer);
  addMember(id);
  if (members.size() >= WINDOW_FUNCTIONS) deadline = 0;
}

void Sampler::addMember(FunctionId id) {
  if (std::exchange(lastWindowOf[id], windowNumber) != windowNumber) members.push_back(id);
}

// A stale word can pass for a return address, but then it names a function that ran lately.
void Sampler::creditCallers(Callers &callers, uint64_t stackPointer) {
  if (callers.window != windowNumber || stackPointer >= callers.searchedUpTo) {
    uint64_t words[STACK_SCAN_BYTES / sizeof(uint64_t)];
    size_t size = open->memory.read(stackPointer, words, sizeof words);
    callers = {{}, stackPointer + size, windowNumber};
    for (size_t at = size / sizeof *words; at-- > 0;) {
      // The start of a function is a pointer to it, and no return address.
      auto place = open->placeOf(words[at]);
      if (place && place->offset > 0 && recording.hasRun(place->id))
        callers.frames.push_back({stackPointer + at * sizeof *words, place->id});
    }
  }
  for (auto &frames = callers.frames; !frames.empty() && frames.back().slot <= stackPointer;) {
    addMember(frames.back().function);
    frames.pop_back();
  }
}

/// Looks make accounts come often, so that one measurement may take the stops of several.
void Sampler::measureStops(size_t stops, Seconds used) {
  denseStops += stops;
  denseTime += used;
  if (denseStops < STOPS_TO_MEASURE) return;
  Seconds measured = std::exchange(denseTime, 0) / std::exchange(denseStops, 0);
  stopCost += MEASUREMENT_SHARE * (measured - stopCost);
}

/// The own time of a process since this was last asked.
Seconds Sampler::takeOwnTime(Process &process) {
  Seconds clock = std::max(readClock(process.clock), process.clockRead);
  Seconds used = clock - std::exchange(process.clockRead, clock);
  size_t stops = std::exchange(process.stops, 0);
  anyRan |= used > 0;
  Seconds own = std::max(0.0, used - stops * stopCost);
  if (process.space != open) return std::max(own, used * LEAST_OWN_SHARE);

  if (used < stops * DENSE_STOP_INTERVAL) {
    measureStops(stops, used);
    own = 0;
  }
  openRan = used > 0 || stops > 0;
  budget.spend(used - own);
  windowTime += own;
  return own;
}

void Sampler::account() {
  Seconds own = 0;
  anyRan = false;
  for (Process &process : processes) {
    Seconds time = takeOwnTime(process);
    process.unsampled += time;
    own += time;
  }
  unassigned += own;
  // The recorder serves one stop at a time, so a run on many processors can afford no more of them.
  Seconds time = now();
  budget.earn(std::min(own, time - std::exchange(accountedAt, time)));

  Seconds clock = readClock(CLOCK_THREAD_CPUTIME_ID);
  Seconds working = clock - std::exchange(recorderClockRead, clock);
  if (open) budget.spend(working);
}

void Sampler::openBurst(Process &process) {
  recorderClockRead = readClock(CLOCK_THREAD_CPUTIME_ID);
  open = process.space;
  burstTime = 0;
  open->plantForBurst();
}

void Sampler::closeWindow() {
  if (!members.empty()) burst.push_back(members);
  members.clear();
  windowNumber++;
  windowStops = 0;
  burstTime += std::exchange(windowTime, 0);
}

void Sampler::closeBurst() {
  closeWindow();
  find(*open)->unsampled = 0;
  open = nullptr;
  if (burst.empty()) return;
  // The gap before it is shared with the burst on its other side.
  Seconds earlier = recording.windows.empty() ? 0 : std::max(0.0, unassigned - burstTime) / 2;
  recording.extendLastWindows(lastBurstSize, earlier);
  Seconds weight = std::max(LEAST_WEIGHT, (std::exchange(unassigned, 0) - earlier) / burst.size());
  for (auto &window : burst) recording.addWindow({std::move(window), weight});
  lastBurstSize = burst.size();
  burst.clear();
}

void Sampler::tick() {
  account();
  Space *closed = nullptr;
  bool full = members.size() >= WINDOW_FUNCTIONS;
  if (full && burst.size() + 1 < BURST_WINDOWS) {
    closeWindow();
    open->replant();
  } else if (open && (full || windowStops >= WINDOW_STOPS || windowTime >= windowLimit() ||
                      (anyRan && !openRan))) {
    closed = open;
    closeBurst();
  }
  if (!open && budget.allowsWindow() && !processes.empty()) {
    auto lessOverdue = [&](const Process &a, const Process &b) {
      return std::pair(a.unsampled, a.space == closed) < std::pair(b.unsampled, b.space == closed);
    };
    openBurst(*std::max_element(processes.begin(), processes.end(), lessOverdue));
  }
  if (closed && closed != open) {
    Seconds start = readClock(CLOCK_THREAD_CPUTIME_ID);
    closed->liftForGap();
    if (!open) budget.spend(readClock(CLOCK_THREAD_CPUTIME_ID) - start);
  }

  idleSleep = anyRan ? 0 : std::clamp(2 * idleSleep, SHORTEST_SLEEP, LONGEST_SLEEP);
  Seconds wait = open ? windowLimit() : budget.timeToRepay();
  deadline = now() + std::clamp(std::max(wait, idleSleep), SHORTEST_SLEEP, LONGEST_SLEEP);
}
