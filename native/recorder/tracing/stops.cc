#include "stops.h"

#include "process/system.h"

#include <cerrno>
#include <sys/syscall.h>
#include <sys/user.h>

/// The kernel's own code for "run the call again, unless a signal handler runs first".
constexpr long ERESTARTNOHAND = 514;

pid_t eventMessage(pid_t tid) {
  unsigned long message = 0;
  trace(PTRACE_GETEVENTMSG, tid, 0, &message);
  return message;
}

void restartIfInterrupted(pid_t tid) {
  user_regs_struct registers;
  if (trace(PTRACE_GETREGS, tid, 0, &registers) && static_cast<long>(registers.orig_rax) >= 0 &&
      registers.orig_rax != SYS_close && static_cast<long>(registers.rax) == -EINTR)
    trace(PTRACE_POKEUSER, tid, offsetof(user_regs_struct, rax), -ERESTARTNOHAND);
}
