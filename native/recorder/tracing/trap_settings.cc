#include "trap_settings.h"

#include <csignal>
#include <cstring>
#include <elf.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <utility>

namespace {

constexpr uint64_t bit(int signal) { return uint64_t{1} << (signal - 1); }

constexpr uint64_t OTHER_FAULTS = bit(SIGILL) | bit(SIGFPE);
constexpr uint64_t DEFAULT_HANDLER = 0, IGNORING_HANDLER = 1;
/// CLONE_CLEAR_SIGHAND, which older headers lack.
constexpr uint64_t CLEAR_HANDLERS = uint64_t{1} << 32;
/// The bytes below the stack pointer that the x86-64 ABI lets a function use.
constexpr uint64_t RED_ZONE = 128;

bool blocksFaults(uint64_t mask) { return (mask & OTHER_FAULTS) == OTHER_FAULTS; }

uint64_t getMask(pid_t tid) {
  uint64_t mask = 0;
  trace(PTRACE_GETSIGMASK, tid, sizeof mask, &mask);
  return mask;
}

void setMask(pid_t tid, uint64_t mask) { trace(PTRACE_SETSIGMASK, tid, sizeof mask, &mask); }

/// As a hexadecimal number; 0 if the kernel has no such field.
uint64_t statusField(pid_t tid, const std::string &name) {
  std::string status = readFile(procPath(tid, "status"));
  size_t at = status.find("\n" + name + ":");
  return at == status.npos ? 0 : strtoull(&status[at + name.size() + 2], nullptr, 16);
}

bool catchesTrap(pid_t tid) { return statusField(tid, "SigCgt") & bit(SIGTRAP); }
bool ignoresTrap(pid_t tid) { return statusField(tid, "SigIgn") & bit(SIGTRAP); }

/// A container's filter, which we have too, lets signals be set up.
bool hasOwnFilter(pid_t tid) {
  static const uint64_t ours =
      statusField(getpid(), "Seccomp") + statusField(getpid(), "Seccomp_filters");
  return statusField(tid, "Seccomp") + statusField(tid, "Seccomp_filters") > ours;
}

/// The address of a `syscall` instruction, or 0. The vDSO has some, so no code need be changed.
uint64_t findSyscallInstruction(pid_t tid, const Memory &memory) {
  uint64_t vdso = auxiliaryValue(tid, AT_SYSINFO_EHDR);
  char code[2 * PAGE_SIZE];
  auto *found =
      static_cast<char *>(memmem(code, memory.read(vdso, code, sizeof code), "\x0f\x05", 2));
  return found ? vdso + (found - code) : 0;
}

/// Runs a thread into a system call and out again, with `signal` sent on. Returns false if it died.
bool runSyscall(pid_t tid, int signal, Events &events) {
  bool stopped = false;
  for (int stops = 0; stops < 2;) {
    trace(PTRACE_SYSCALL, tid, 0, signal);
    Event event = events.nextOf(tid);
    if (!event.isStop() || (event.kind() && event.kind() != PTRACE_EVENT_STOP)) {
      events.putBack(event);
      return false;
    }
    stops += event.isSyscall();
    stopped |= event.isGroupStop();
    signal = event.isSyscall() || event.kind() ? 0 : event.signal();
  }
  // The thread ran on through a SIGSTOP; this has it report that again.
  if (stopped) trace(PTRACE_INTERRUPT, tid);
  return true;
}

} // namespace

bool hasTrapDue(pid_t tid) {
  struct {
    uint64_t offset;
    uint32_t flags, count;
  } which{0, 0, 1};
  // A breakpoint's signal may have been absorbed by one that was sent, so its code says nothing.
  for (siginfo_t info; ptrace(PTRACE_PEEKSIGINFO, tid, &which, &info) == 1; which.offset++)
    if (info.si_signo == SIGTRAP) return !(getMask(tid) & bit(SIGTRAP));
  return false;
}

TrapSettings TrapSettings::afterExec(pid_t tid) {
  TrapSettings settings;
  settings.readMask(tid);
  if (ignoresTrap(tid)) settings.shared->action.handler = IGNORING_HANDLER;
  return settings;
}

TrapSettings TrapSettings::inherited(uint64_t cloneFlags) const {
  bool hasSiblings = shared.use_count() > 1;
  TrapSettings child = *this;
  if (cloneFlags & CLONE_SIGHAND) return child;
  child.shared = std::make_shared<Shared>(*shared);
  Action &action = child.shared->action;
  if (cloneFlags & CLEAR_HANDLERS && action.handler != IGNORING_HANDLER) action = {};
  // After unwatched calls, a default action may be the program's own doing.
  child.mayBeBornReset = hasSiblings && action.handler != DEFAULT_HANDLER && !shared->wasUnwatched;
  return child;
}

void TrapSettings::readMask(pid_t tid) {
  uint64_t mask = getMask(tid);
  isBlocked = mask & bit(SIGTRAP);
  isGuessable = isBlocked == blocksFaults(mask);
  stale = false;
}

void TrapSettings::onSyscallEntry(const user_regs_struct &registers, const Memory &memory) {
  requested.reset();
  bool isForTrap = static_cast<int>(registers.rdi) == SIGTRAP;
  if (registers.orig_rax == SYS_rt_sigaction && isForTrap && registers.rsi)
    requested = memory.get<Action>(registers.rsi);
}

void TrapSettings::onSyscallExit(const user_regs_struct &registers) {
  if (requested && registers.rax == 0) shared->action = *requested;
  requested.reset();
  if (registers.orig_rax == SYS_rt_sigprocmask && !isGuessable) shared->setsTrapApart = true;
}

void TrapSettings::onOwnTrap() {
  Action &action = shared->action;
  if (action.flags & SA_RESETHAND && action.handler != IGNORING_HANDLER)
    action.handler = DEFAULT_HANDLER;
}

void TrapSettings::onUnwatched() {
  stale = shared->wasUnwatched = true;
  repairsWhenUnwatched = shared->repairs;
}

bool TrapSettings::isAtRisk(pid_t tid) const {
  return shared->action.handler != DEFAULT_HANDLER && hasOwnFilter(tid);
}

bool TrapSettings::needsWatching() const {
  return shared->setsTrapApart || (!stale && !isGuessable);
}

/// Whether SIGTRAP was blocked at a breakpoint, by what the kernel shows after it.
bool TrapSettings::guessBlocked(uint64_t mask, bool hasHandler) const {
  // The kernel would have reset it, though it may have been put back since for another thread.
  bool handlerSurvived = hasHandler && shared->repairs == repairsWhenUnwatched;
  return blocksFaults(mask) && !handlerSurvived;
}

bool TrapSettings::restore(pid_t tid, int &pending, const Memory &memory, Events &events) {
  uint64_t expected = shared->action.handler;
  bool expectsHandler = expected != DEFAULT_HANDLER && expected != IGNORING_HANDLER;
  if (!stale && !isBlocked && expected != IGNORING_HANDLER) return true;

  uint64_t mask = getMask(tid);
  bool hasHandler = (stale || expected != DEFAULT_HANDLER) && catchesTrap(tid);
  if (stale) isBlocked = guessBlocked(mask, hasHandler);
  if (isBlocked) setMask(tid, mask | bit(SIGTRAP));
  readMask(tid);

  // A handler that is there is never overwritten. One that was set unseen is learnt.
  if (hasHandler && (expectsHandler || hasOwnFilter(tid))) return true;
  if (hasHandler) return callSigaction(Direction::QUERY, tid, pending, memory, events);
  bool wasReset = expected == IGNORING_HANDLER || (isBlocked && expectsHandler);
  return !wasReset || reinstall(tid, pending, memory, events);
}

bool TrapSettings::restoreAfterFork(pid_t tid, const Memory &memory, Events &events) {
  if (!mayBeBornReset) return true;
  mayBeBornReset = false;
  int pending = 0;
  return catchesTrap(tid) || ignoresTrap(tid) || reinstall(tid, pending, memory, events);
}

bool TrapSettings::reinstall(pid_t tid, int &pending, const Memory &memory, Events &events) {
  wasLost |= hasOwnFilter(tid);
  if (wasLost) return true;
  shared->repairs++;
  return callSigaction(Direction::INSTALL, tid, pending, memory, events);
}

/// Has the thread call rt_sigaction, since no ptrace request reads or sets an action.
bool TrapSettings::callSigaction(Direction direction, pid_t tid, int &pending, const Memory &memory,
                                 Events &events) {
  uint64_t instruction = findSyscallInstruction(tid, memory);
  user_regs_struct saved;
  if (!instruction || !trace(PTRACE_GETREGS, tid, 0, &saved)) return true;
  uint64_t scratch = saved.rsp - RED_ZONE - sizeof(Action);
  Action overwritten = memory.get<Action>(scratch);
  if (!memory.write(scratch, &shared->action, sizeof(Action))) return true;

  uint64_t mask = getMask(tid);
  user_regs_struct call = saved;
  call.rip = instruction;
  call.rax = SYS_rt_sigaction;
  call.rdi = SIGTRAP;
  call.rsi = direction == Direction::INSTALL ? scratch : 0;
  call.rdx = direction == Direction::QUERY ? scratch : 0;
  call.r10 = sizeof mask;
  trace(PTRACE_SETREGS, tid, 0, &call);
  // No handler may run on these registers. The thread has its mask back before its own code runs.
  setMask(tid, ~uint64_t{0});
  // The kernel queues a blocked signal again, with its sender.
  if (!runSyscall(tid, std::exchange(pending, 0), events)) return false;
  setMask(tid, mask);
  if (direction == Direction::QUERY) shared->action = memory.get<Action>(scratch);
  memory.write(scratch, &overwritten, sizeof overwritten);
  trace(PTRACE_SETREGS, tid, 0, &saved);
  return true;
}
