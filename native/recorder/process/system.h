// Thin wrappers around the system calls that the recorder uses.
#pragma once

#include "tuning.h"

#include <cstdint>
#include <ctime>
#include <deque>
#include <optional>
#include <string>
#include <sys/ptrace.h>
#include <sys/types.h>

/// 0 when the clock's process has gone.
Seconds readClock(clockid_t clock);
inline Seconds now() { return readClock(CLOCK_MONOTONIC); }

/// A request may fail at any time because its thread was killed; the next event then says so.
template <typename Data = long>
bool trace(int request, pid_t tid, long address = 0, Data data = 0) {
  return ptrace(static_cast<decltype(PTRACE_CONT)>(request), tid, address, data) != -1;
}

std::string procPath(pid_t pid, const char *name);
/// Empty when it cannot be read.
std::string readFile(const std::string &path);
/// An entry of the process's auxiliary vector, or 0.
uint64_t auxiliaryValue(pid_t pid, uint64_t type);

/// Another process's memory, read-only pages included.
class Memory {
public:
  explicit Memory(pid_t pid);
  Memory(const Memory &) = delete;
  ~Memory();

  bool isOpen() const { return fd >= 0; }
  /// Returns how many bytes were there to read.
  size_t read(uint64_t address, void *bytes, size_t size) const;
  bool write(uint64_t address, const void *bytes, size_t size) const;

  template <typename T> T get(uint64_t address) const {
    T value{};
    read(address, &value, sizeof value);
    return value;
  }

private:
  int fd;
};

/// What waitpid says of a thread.
struct Event {
  pid_t tid;
  int status;

  bool isStop() const;
  bool isSyscall() const;
  int signal() const;
  /// One of PTRACE_EVENT_*, or 0.
  int kind() const { return status >> 16; }
  bool isGroupStop() const;
};

class Events {
public:
  /// The next event of any thread; none when a signal, such as the timer's, came first.
  std::optional<Event> next();
  /// The next event of one thread. Those of others are kept for `next`.
  Event nextOf(pid_t tid);
  void putBack(Event event) { kept.push_back(event); }
  /// Makes `next` return by this time.
  void wakeBy(Seconds time);

private:
  std::deque<Event> kept;
  Seconds alarm = 0;
};
