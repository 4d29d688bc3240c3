import { addon } from "./addon";

/**
 * Has a Node that a link started as its child ignore the signals that the link ignores or blocks.
 * native/common/node_signals.h is the other end.
 */
export function muteSignalsOfLink(): void {
  const muted = process.env.TSREORDER_MUTED_SIGNALS;
  delete process.env.TSREORDER_MUTED_SIGNALS;
  if (muted) addon().rejoinGroup(muted);
}
