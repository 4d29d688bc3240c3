#include "relay.h"

#include <atomic>
#include <unistd.h>

namespace {

/// lib/tools/record/signals.ts has the same number.
constexpr int RELAY_BASE = 34;
constexpr int LAST_RELAYED = SIGWINCH;

std::atomic<unsigned> reported;

/// Whether a blocked signal was pending. It no longer is.
bool take(int signal) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  timespec noWait{};
  return sigtimedwait(&set, nullptr, &noWait) == signal;
}

} // namespace

Relay::Relay() : parent(getppid()) {
  sigset_t blocked;
  sigemptyset(&blocked);
  struct sigaction report = {};
  report.sa_handler = [](int signal) { reported |= 1u << (signal - RELAY_BASE); };
  for (int signal = 1; signal <= LAST_RELAYED; signal++) {
    sigaction(RELAY_BASE + signal, &report, nullptr);
    // The timer needs the one. The other, if blocked, would be queued in vain at every stop.
    if (signal != SIGALRM && signal != SIGCHLD) sigaddset(&blocked, signal);
  }
  sigprocmask(SIG_BLOCK, &blocked, &originalMask);
}

void Relay::undo() const { sigprocmask(SIG_SETMASK, &originalMask, nullptr); }

void Relay::forwardTo(pid_t command) {
  if (!reported) return;
  unsigned signals = reported.exchange(0);
  // The parent may have been stopped before it could report the very signal that stopped the
  // command.
  if (awaitsParent) signals &= ~(1u << SIGTSTP);
  if (signals >> SIGCONT & 1) awaitsParent = false;
  for (int signal = 1; signal <= LAST_RELAYED; signal++) {
    if (!(signals >> signal & 1)) continue;
    bool reachedIt = take(signal) && getpgid(command) == getpgrp();
    if (signal == SIGCONT && !parentStopped) continue;
    if (signal == SIGCONT) parentStopped = false;
    if (!reachedIt) kill(command, signal);
  }
}

void Relay::onCommandStopped() {
  if (parentStopped) return;
  take(SIGCONT);
  parentStopped = awaitsParent = true;
  kill(parent, SIGSTOP);
}

void Relay::onCommandContinued() {
  if (parentStopped && !take(SIGCONT)) kill(parent, SIGCONT);
  parentStopped = false;
}
