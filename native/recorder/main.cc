// The tracer behind `tsreorder record`. lib/record/tracer.ts starts it and is its only client:
//
//   tsreorder-record CHANNEL BINARY COMMAND...   reads a Request from descriptor CHANNEL, runs the
//                                                command, and writes a Reply there
//   tsreorder-record                             exits with 0 if it can trace, or else with errno

#include "../common/raw_bytes.h"
#include "tracer.h"

#include <cerrno>
#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

namespace {

/// Followed by the functions.
struct Request {
  uint64_t firstOffset;
  /// The soft limit on descriptors that the command should have; 0 to leave it.
  uint64_t descriptorLimit;
  uint32_t isLibrary;
  uint32_t functionCount;
};

enum Outcome : uint32_t { RAN, CANNOT_TRACE, CANNOT_START, CANNOT_WRITE_CODE, BINARY_CHANGED };

/// Followed by the start-up order, then for each window its weight in microseconds as a double, its
/// length and its members.
struct Reply {
  Outcome outcome;
  /// errno if the command did not start; otherwise its wait status.
  int32_t status;
  uint32_t startupCount;
  uint32_t windowCount;
};

/// For a client that breaks the protocol, or has gone.
constexpr int BROKEN_CHANNEL = 125;

void receive(int fd, void *bytes, size_t size) {
  for (size_t done = 0; done < size;) {
    ssize_t count = TEMP_FAILURE_RETRY(read(fd, static_cast<char *>(bytes) + done, size - done));
    if (count <= 0) _exit(BROKEN_CHANNEL);
    done += count;
  }
}

int reply(int fd, Outcome outcome, int status, const Recording &recording) {
  std::string bytes;
  auto add = [&](const auto *values, size_t count) {
    if (count) bytes.append(reinterpret_cast<const char *>(values), count * sizeof *values);
  };
  Reply header{outcome, status, static_cast<uint32_t>(recording.startup.size()),
               static_cast<uint32_t>(recording.windows.size())};
  add(&header, 1);
  add(recording.startup.data(), recording.startup.size());
  for (const Window &window : recording.windows) {
    double micros = window.weight * 1e6;
    uint32_t length = window.members.size();
    add(&micros, 1);
    add(&length, 1);
    add(window.members.data(), length);
  }
  for (size_t done = 0; done < bytes.size();) {
    ssize_t count = TEMP_FAILURE_RETRY(write(fd, &bytes[done], bytes.size() - done));
    if (count <= 0) return BROKEN_CHANNEL;
    done += count;
  }
  return 0;
}

/// Starts a child that is traced before it does `work`. Returns its id, or -1 with errno set.
template <typename Work> pid_t startTraced(Work work) {
  int gate[2];
  if (pipe2(gate, O_CLOEXEC) != 0) return -1;
  pid_t child = fork();
  char go = 0;
  if (child == 0) {
    close(gate[1]);
    receive(gate[0], &go, 1);
    work();
    _exit(0);
  }
  bool traced =
      child > 0 && trace(PTRACE_SEIZE, child, 0, Tracer::OPTIONS) && write(gate[1], &go, 1) == 1;
  int error = errno;
  close(gate[0]);
  close(gate[1]);
  if (!traced && child > 0) waitpid(child, nullptr, 0);
  errno = error;
  return traced ? child : -1;
}

int probe() {
  pid_t child = startTraced(pause);
  if (child < 0) return errno;
  uint64_t code = reinterpret_cast<uint64_t>(&probe);
  Memory memory(child);
  uint8_t byte = memory.get<uint8_t>(code);
  int result = memory.write(code, &byte, 1) ? 0 : EIO;
  kill(child, SIGKILL);
  for (int status; waitpid(child, &status, 0) == child && WIFSTOPPED(status);)
    trace(PTRACE_CONT, child);
  return result;
}

void setSoftLimit(pid_t pid, decltype(RLIMIT_CORE) resource, rlim_t soft) {
  rlimit limit;
  if (prlimit(pid, resource, nullptr, &limit) != 0 || soft >= limit.rlim_cur) return;
  limit.rlim_cur = soft;
  prlimit(pid, resource, &limit, nullptr);
}

int record(int channel, const char *path, char **command) {
  Relay relay;
  // Killing `tsreorder record` kills the command, as if it were the command.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  fcntl(channel, F_SETFD, FD_CLOEXEC);

  Request request;
  receive(channel, &request, sizeof request);
  Binary binary{path, {}, request.isLibrary != 0, request.firstOffset, {}};
  binary.functions.resize(request.functionCount);
  receive(channel, binary.functions.data(), request.functionCount * sizeof(Function));
  stat(path, &binary.file);
  Recording recording(request.functionCount);

  int failure[2];
  if (pipe2(failure, O_CLOEXEC | O_NONBLOCK) != 0)
    return reply(channel, CANNOT_START, errno, recording);
  pid_t child = startTraced([&] {
    if (request.descriptorLimit) setSoftLimit(0, RLIMIT_NOFILE, request.descriptorLimit);
    relay.undo();
    execvp(command[0], command);
    int error = errno;
    if (write(failure[1], &error, sizeof error) < 0) _exit(BROKEN_CHANNEL);
  });
  if (child < 0) return reply(channel, CANNOT_TRACE, errno, recording);

  Tracer tracer(binary, recording, relay, child);
  int status = tracer.run();
  if (int error; read(failure[0], &error, sizeof error) > 0)
    return reply(channel, CANNOT_START, error, recording);
  // The parent is about to die of the same signal, and its core must not replace the command's.
  if (WIFSIGNALED(status)) setSoftLimit(getppid(), RLIMIT_CORE, 0);
  Outcome outcome = tracer.wasRefused ? CANNOT_WRITE_CODE : RAN;
  return reply(channel, binary.hasChanged() ? BINARY_CHANGED : outcome, status, recording);
}

} // namespace

int main(int argc, char **argv) {
  if (argc == 1) return probe();
  restore_raw_bytes(argv);
  restore_raw_bytes(environ);
  return argc > 3 ? record(atoi(argv[1]), argv[2], argv + 3) : BROKEN_CHANNEL;
}
