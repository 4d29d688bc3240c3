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

void setMask(pid_t tid, uint64_t mask) { trace(PTRACE_SETSIGMASK, tid, sizeof mask, &mask); }

/// As a hexadecimal number; 0 if the kernel has no such field.
uint64_t statusField(pid_t tid, const std::string &name) {
  std::string status = readFile(procPath(tid, "status"));
  size_t at = status.find("\n" + name + ":");
  return at == status.npos ? 0 : strtoull(&status[at + name.size() + 2], nullptr, 16);
}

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

TrapSettings TrapSettings::afterExec(pid_t tid) {
  TrapSettings settings;
  settings.readMask(tid);
  if (statusField(tid, "SigIgn") & bit(SIGTRAP)) settings.action->handler = IGNORING_HANDLER;
  return settings;
}

TrapSettings TrapSettings::inherited(uint64_t cloneFlags) const {
  TrapSettings child = *this;
  if (!(cloneFlags & CLONE_SIGHAND)) child.action = std::make_shared<Action>(*action);
  if (cloneFlags & CLEAR_HANDLERS && action->handler != IGNORING_HANDLER) *child.action = {};
  return child;
}

void TrapSettings::readMask(pid_t tid) {
  trace(PTRACE_GETSIGMASK, tid, sizeof mask, &mask);
  stale = false;
}

void TrapSettings::onSyscallEntry(const user_regs_struct &registers, const Memory &memory) {
  requested.reset();
  if (registers.orig_rax == SYS_rt_sigaction && registers.rdi == SIGTRAP && registers.rsi)
    requested = memory.get<Action>(registers.rsi);
}

void TrapSettings::onSyscallExit(pid_t tid, const user_regs_struct &registers) {
  if (requested && registers.rax == 0) *action = *requested;
  requested.reset();
  // rt_sigreturn leaves -1 in place of its number.
  if (stale || registers.orig_rax == SYS_rt_sigprocmask || registers.orig_rax == ~0ull)
    readMask(tid);
}

void TrapSettings::onOwnTrap() {
  if (action->flags & SA_RESETHAND && action->handler != IGNORING_HANDLER)
    action->handler = DEFAULT_HANDLER;
}

bool TrapSettings::isKnownBlocked() const { return !stale && mask & bit(SIGTRAP); }

bool TrapSettings::isAtRisk(pid_t tid) const {
  return action->handler != DEFAULT_HANDLER && hasOwnFilter(tid);
}

bool TrapSettings::needsWatching() const {
  return !stale && isKnownBlocked() != blocksFaults(mask);
}

bool TrapSettings::restore(pid_t tid, int &pending, const Memory &memory, Events &events) {
  if (stale) {
    readMask(tid);
    if (blocksFaults(mask)) mask |= bit(SIGTRAP);
  }
  bool wasReset = action->handler == IGNORING_HANDLER ||
                  (isKnownBlocked() && action->handler != DEFAULT_HANDLER);
  wasLost |= wasReset && hasOwnFilter(tid);
  if (wasReset && !wasLost && !reinstall(tid, pending, memory, events)) return false;
  if (wasReset || isKnownBlocked()) setMask(tid, mask);
  return true;
}

/// Has the thread call rt_sigaction, since no ptrace request sets an action.
bool TrapSettings::reinstall(pid_t tid, int &pending, const Memory &memory, Events &events) const {
  uint64_t instruction = findSyscallInstruction(tid, memory);
  user_regs_struct saved;
  if (!instruction || !trace(PTRACE_GETREGS, tid, 0, &saved)) return true;
  uint64_t scratch = saved.rsp - RED_ZONE - sizeof(Action);
  Action overwritten = memory.get<Action>(scratch);
  if (!memory.write(scratch, action.get(), sizeof(Action))) return true;

  user_regs_struct call = saved;
  call.rip = instruction;
  call.rax = SYS_rt_sigaction;
  call.rdi = SIGTRAP;
  call.rsi = scratch;
  call.rdx = 0;
  call.r10 = sizeof mask;
  trace(PTRACE_SETREGS, tid, 0, &call);
  setMask(tid, ~uint64_t{0});
  // The kernel queues a blocked signal again, with its sender.
  if (!runSyscall(tid, std::exchange(pending, 0), events)) return false;
  memory.write(scratch, &overwritten, sizeof overwritten);
  trace(PTRACE_SETREGS, tid, 0, &saved);
  return true;
}
