// A child that is started with CLONE_UNTRACED inherits the breakpoints and has no tracer, so the
// first that it met would kill it. The flag is taken out of the call, and put back where the parent
// can see.
#pragma once

#include "process/system.h"

#include <sched.h>
#include <sys/syscall.h>
#include <sys/user.h>

class Untracing {
public:
  void onSyscallEntry(pid_t tid, const user_regs_struct &registers, const Memory &memory) {
    call = registers.orig_rax;
    argument = registers.rdi;
    flags = call == SYS_clone ? argument : call == SYS_clone3 ? memory.get<uint64_t>(argument) : 0;
    if (flags & CLONE_UNTRACED) write(tid, flags & ~uint64_t{CLONE_UNTRACED}, memory);
  }

  void onSyscallExit(pid_t tid, const Memory &memory) {
    if (flags & CLONE_UNTRACED) write(tid, flags, memory);
    flags = 0;
  }

private:
  void write(pid_t tid, uint64_t value, const Memory &memory) const {
    if (call == SYS_clone)
      trace(PTRACE_POKEUSER, tid, offsetof(user_regs_struct, rdi), value);
    else
      memory.write(argument, &value, sizeof value);
  }

  uint64_t call = 0, argument = 0, flags = 0;
};
