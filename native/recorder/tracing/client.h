// The channel to lib/tools/record/tracer.ts. Numbers are in the machine's byte order.
//
//   To us      the request (lib/tools/record/request.ts)
//   From us    with --blocks, a function's id when it first runs
//   To us      its blocks: a count, then `offset << 8 | firstByte` for each
//   From us    END, then the reply
#pragma once

#include "sampling/branches.h"
#include "sampling/recording.h"

/// For a client that breaks the protocol, or has gone.
constexpr int BROKEN_CHANNEL = 125;

void receive(int fd, void *bytes, size_t size);

enum Outcome : uint32_t { RAN, CANNOT_TRACE, CANNOT_START };

/// What went wrong on the way, as bits.
enum Trouble : uint32_t {
  CANNOT_WRITE_CODE = 1,
  BINARY_CHANGED = 2,
  /// A process with a system call filter and a SIGTRAP handler was recorded no further.
  LEFT_FOR_FILTER = 4,
  /// Such a process was noticed too late, and lost its handler.
  LOST_HANDLER = 8,
  /// A child that no tracer can follow died of a breakpoint.
  CHILD_ESCAPED = 16,
};

class Client {
public:
  /// Reads the request.
  explicit Client(int channel);

  Targets targets;
  /// The soft limit on descriptors that the command should have; 0 to leave it.
  uint64_t descriptorLimit;
  bool wantsBlocks;

  void askForBlocks(FunctionId id);
  /// `status` is errno if the command did not start; otherwise its wait status.
  int reply(Outcome outcome, int status, uint32_t troubles, const Recording &recording,
            const Branches &branches) const;

private:
  template <typename T> T take() const {
    T value;
    receive(fd, &value, sizeof value);
    return value;
  }
  /// A count, then that many.
  template <typename T> std::vector<T> takeList() const {
    std::vector<T> values(take<uint32_t>());
    receive(fd, values.data(), values.size() * sizeof(T));
    return values;
  }

  int fd;
};
