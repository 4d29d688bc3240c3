// Makes this process answer to signals as the command would. native/recorder/tracing/relay.h is the other half.

import { constants } from "node:os";

/** Signal n is reported to the tracer as this real-time signal plus n. */
const RELAY_BASE = 34;

const RELAYED: readonly NodeJS.Signals[] = [
  "SIGHUP",
  "SIGINT",
  "SIGQUIT",
  "SIGABRT",
  "SIGUSR1",
  "SIGUSR2",
  "SIGTERM",
  "SIGCONT",
  "SIGTSTP",
  "SIGWINCH",
];

/** A shell's status for a command that a signal ended is this plus the signal. */
const SIGNALLED = 128;

const STOPPING = [constants.signals.SIGINT, constants.signals.SIGTERM];

let wasAskedToStop = false;

/** Whether the command was ended as a server is, by Ctrl-C or SIGTERM, and so did not fail. */
export function wasStopped(waitStatus: number): boolean {
  return wasAskedToStop || STOPPING.includes(waitStatus & 0x7f || (waitStatus >> 8) - SIGNALLED);
}

/**
 * From now on, passes signals on to the tracer while it runs. Afterwards they are ignored, so that
 * a second Ctrl-C cannot lose the profile.
 */
export function relaySignals(runningTracer: () => number | undefined): void {
  for (const name of RELAYED) {
    process.on(name, () => {
      wasAskedToStop ||= STOPPING.includes(constants.signals[name]);
      const pid = runningTracer();
      if (pid !== undefined) process.kill(pid, RELAY_BASE + constants.signals[name]);
    });
  }
}

/** Ends this process the way that a wait status says the command ended. */
export function endLike(waitStatus: number): void {
  const signal = waitStatus & 0x7f;
  process.exitCode = signal ? SIGNALLED + signal : (waitStatus >> 8) & 0xff;
  if (!signal) return;
  const name = Object.entries(constants.signals).find(([, number]) => number === signal)?.[0];
  // Taking away the last listener restores the default action, also where Node had its own.
  if (name && name !== "SIGKILL") process.on(name, () => {}).removeAllListeners(name);
  process.kill(process.pid, signal);
}
