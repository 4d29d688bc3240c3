// Lets `tsreorder record`, the recorder's parent, stand in for the command towards a shell.
//
// A signal sent to the parent alone must reach the command, but one sent to the process group, as
// Ctrl-C is, has reached it already. The parent cannot tell which it got, so it reports each one as
// signal RELAY_BASE + n. The recorder is in the same group with its signals blocked: if n is
// pending here too, the group got it. In the other direction, the parent is stopped while the
// command is.
#pragma once

#include <csignal>
#include <sys/types.h>

class Relay {
public:
  Relay();

  /// Gives the calling process the signal settings from before.
  void undo() const;
  /// Passes on what the parent has reported.
  void forwardTo(pid_t command);
  void onCommandStopped();
  void onCommandContinued();

private:
  pid_t parent;
  sigset_t originalMask;
  bool parentStopped = false;
  /// From stopping the parent until it reports that it runs again.
  bool awaitsParent = false;
};
