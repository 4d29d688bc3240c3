// Ordering under gold, which takes an order only from a plugin.
//
// The shim talks to this Node, and starts none of its own. So the profile and the objects that were
// read for splitting serve the plan too. The plan is made while gold runs, since only gold can tell
// which members of archives it takes, and what LTO makes.

import type { InputFile, Linker } from "../../linker/api";
import { Channel, Writer } from "../../linker/api/channel";
import { Frame } from "../../linker/api/frames";
import { HookLoop } from "../../linker/api/hooks";
import { pluginPath } from "../../support/package";
import { describeFailure } from "../host/diagnostic";
import type { LinkContext } from "../link";
import { contextOf, orderInHooks } from "../plugin/ordering";
import type { Session } from "./session";

class GoldHasGone extends Error {}

function raise(error: Error): never {
  throw error;
}

/** Returns once this run of gold needs nothing more, or if there is no such run. */
async function serve(session: Session, socket: number): Promise<void> {
  const channel = new Channel(socket, () => raise(new GoldHasGone()));
  let isRunning = true;
  const onload = (linker: Linker): void => {
    const context = contextOf(linker);
    const message: LinkContext["message"] = (level, text) =>
      isRunning ? context.message(level, text) : session.message(level, text);
    orderInHooks(linker, session.linkAsShown<InputFile>({ ...context, message }));
  };
  try {
    await new HookLoop(channel, channel.receive().rest(), "child", raise).run(onload);
  } catch (error) {
    if (!(error instanceof GoldHasGone)) stop(channel, describeFailure(error, undefined));
  }
  isRunning = false;
}

/** Has gold fail with this diagnostic, unless it has failed by itself. */
function stop(channel: Channel, text: string): void {
  try {
    channel.send(Frame.Fail, new Writer().text(text));
  } catch (error) {
    if (!(error instanceof GoldHasGone)) throw error;
  }
}

export function linkWithGold(session: Session): Promise<boolean> {
  // Some options change what the shim does as it is loaded.
  const options = session.driver.options.filter((option) => !option.startsWith("split="));
  const plugin = [`--plugin=${pluginPath}`, ...options.map((option) => `--plugin-opt=${option}`)];
  return session.runWithPlugin([...session.args, ...plugin], (socket) => serve(session, socket));
}
