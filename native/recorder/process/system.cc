#include "system.h"

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <elf.h>
#include <fcntl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

Seconds readClock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

std::string procPath(pid_t pid, const char *name) {
  return "/proc/" + std::to_string(pid) + "/" + name;
}

std::string readFile(const std::string &path) {
  std::string contents;
  int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) return contents;
  char block[1 << 16];
  for (ssize_t count; (count = TEMP_FAILURE_RETRY(read(fd, block, sizeof block))) > 0;)
    contents.append(block, count);
  close(fd);
  return contents;
}

uint64_t auxiliaryValue(pid_t pid, uint64_t type) {
  std::string vector = readFile(procPath(pid, "auxv"));
  Elf64_auxv_t entry;
  for (size_t at = 0; at + sizeof entry <= vector.size(); at += sizeof entry) {
    memcpy(&entry, &vector[at], sizeof entry);
    if (entry.a_type == type) return entry.a_un.a_val;
  }
  return 0;
}

Memory::Memory(pid_t pid) : fd(open(procPath(pid, "mem").c_str(), O_RDWR | O_CLOEXEC)) {}

Memory::~Memory() {
  if (fd >= 0) close(fd);
}

size_t Memory::read(uint64_t address, void *bytes, size_t size) const {
  return std::max<ssize_t>(0, pread(fd, bytes, size, address));
}

bool Memory::write(uint64_t address, const void *bytes, size_t size) const {
  return pwrite(fd, bytes, size, address) == static_cast<ssize_t>(size);
}

bool Event::isStop() const { return WIFSTOPPED(status); }
int Event::signal() const { return WSTOPSIG(status); }
// PTRACE_O_TRACESYSGOOD sets the top bit.
bool Event::isSyscall() const { return isStop() && signal() == (SIGTRAP | 0x80); }
bool Event::isGroupStop() const { return kind() == PTRACE_EVENT_STOP && signal() != SIGTRAP; }

std::optional<Event> Events::next() {
  Event event{};
  if (!kept.empty()) {
    event = kept.front();
    kept.pop_front();
    return event;
  }
  event.tid = waitpid(-1, &event.status, __WALL);
  return event.tid > 0 ? std::optional(event) : std::nullopt;
}

Event Events::nextOf(pid_t tid) {
  for (;;) {
    Event event{};
    // Waiting for `tid` alone could hang: a dead leader is reported only after its threads.
    event.tid = TEMP_FAILURE_RETRY(waitpid(-1, &event.status, __WALL));
    if (event.tid == tid || event.tid < 0) return {tid, event.status};
    kept.push_back(event);
  }
}

void Events::wakeBy(Seconds time) {
  Seconds current = now();
  if (alarm > current && alarm <= time) return;
  if (alarm == 0) {
    struct sigaction interrupt = {};
    interrupt.sa_handler = [](int) {};
    sigaction(SIGALRM, &interrupt, nullptr);
  }
  alarm = time;
  auto micros = [](Seconds span) { return timeval{0, static_cast<suseconds_t>(span * 1e6) + 1}; };
  // It repeats, in case it goes off just before the wait begins.
  itimerval timer{micros(UNPIN_INTERVAL),
                  micros(std::clamp(time - current, SHORTEST_SLEEP, LONGEST_SLEEP))};
  setitimer(ITIMER_REAL, &timer, nullptr);
}
