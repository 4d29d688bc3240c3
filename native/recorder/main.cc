// The tracer behind `tsreorder record`. lib/tools/record/tracer.ts starts it and is its only
// client:
//
//   tsreorder-record CHANNEL COMMAND...   runs the command, and talks on CHANNEL (tracing/client.h)
//   tsreorder-record                      exits with 0 if it can trace, or else with errno
//
// Each folder includes only those below it:
//
//   tracing    follows the command from stop to stop
//   sampling   decides what to measure and when, and keeps the results
//   emulator   works out where a stopped thread is about to go
//   process    a process's memory, and the binaries and breakpoints in it

#include "../common/raw_bytes.h"
#include "tracing/tracer.h"

#include <cerrno>
#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

namespace {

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

int record(int channel, char **command) {
  Relay relay;
  // Killing `tsreorder record` kills the command, as if it were the command.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  fcntl(channel, F_SETFD, FD_CLOEXEC);

  Client client(channel);
  Recording recording(client.targets.functions.size());
  Branches branches;
  auto fail = [&](Outcome outcome, int error) {
    return client.reply(outcome, error, 0, recording, branches);
  };

  int failure[2];
  if (pipe2(failure, O_CLOEXEC | O_NONBLOCK) != 0) return fail(CANNOT_START, errno);
  pid_t child = startTraced([&] {
    if (client.descriptorLimit) setSoftLimit(0, RLIMIT_NOFILE, client.descriptorLimit);
    relay.undo();
    execvp(command[0], command);
    int error = errno;
    if (write(failure[1], &error, sizeof error) < 0) _exit(BROKEN_CHANNEL);
  });
  if (child < 0) return fail(CANNOT_TRACE, errno);

  Tracer tracer(client, recording, branches, relay, child);
  int status = tracer.run();
  if (int error; read(failure[0], &error, sizeof error) > 0) return fail(CANNOT_START, error);
  // The parent is about to die of the same signal, and its core must not replace the command's.
  if (WIFSIGNALED(status)) setSoftLimit(getppid(), RLIMIT_CORE, 0);
  for (const Binary &binary : client.targets.binaries)
    if (binary.hasChanged()) tracer.troubles |= BINARY_CHANGED;
  return client.reply(RAN, status, tracer.troubles, recording, branches);
}

} // namespace

int main(int argc, char **argv) {
  if (argc == 1) return probe();
  restore_raw_bytes(argv);
  restore_raw_bytes(environ);
  return argc > 2 ? record(atoi(argv[1]), argv + 2) : BROKEN_CHANNEL;
}
