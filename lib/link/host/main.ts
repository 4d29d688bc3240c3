// Runs one plugin for one link, and turns every way in which it can go wrong into one diagnostic.

import { resolve } from "node:path";
import { Channel } from "../../linker/api/channel";
import { HookLoop } from "../../linker/api/hooks";
import type { Host, Linker } from "../../linker/api/linker";
import { addon } from "../../support/addon";
import { TsreorderError } from "../../support/errors";
import { muteSignalsOfLink } from "../../support/signals";
import { describeFailure } from "./diagnostic";
import { isolateProcess } from "./process";

const SCRIPT_OPTION = "script=";

function scriptOf(linker: Linker): string | undefined {
  const scripts = new Set(linker.options.filter((option) => option.startsWith(SCRIPT_OPTION)));
  if (scripts.size > 1 || scripts.has(SCRIPT_OPTION)) {
    throw new TsreorderError("USAGE", "script= takes the path of one plugin module, once");
  }
  return [...scripts][0]?.slice(SCRIPT_OPTION.length);
}

export interface Connection {
  /** Descriptors. */
  readonly channel: number;
  readonly stderr: number;
  /** The fields of the shim's first frame. */
  readonly onload: Buffer;
  fail(text: string): never;
}

export function serveLinker(host: Host, connection: Connection): void {
  const { channel: channelFd, stderr: stderrFd } = connection;
  const fail: (text: string) => never = connection.fail;
  const exit = process.exit;
  if (host === "child") {
    muteSignalsOfLink();
    addon().restoreStderr(stderrFd);
  }
  let script: string | undefined;
  let firstFailure: string | undefined;

  // A plugin's cleanup handlers still run. `abort` cannot wait for those that are asynchronous.
  const startFailing = (error: unknown, hurry = false): Promise<never> => {
    if (firstFailure !== undefined) fail(firstFailure);
    const text = describeFailure(error, script, loop.running?.site);
    firstFailure = text;
    const report = (): never => fail(text);
    return loop.cleanUp(hurry).then(report, report);
  };
  const abort = (error: Error): never => {
    void startFailing(error, true);
    return fail(firstFailure ?? error.message);
  };

  const loop = new HookLoop(new Channel(channelFd, () => exit(1)), connection.onload, host, abort);
  isolateProcess(abort);
  process.on("uncaughtException", (error) => startFailing(error));
  process.on("unhandledRejection", (error) => startFailing(error));
  process.on("beforeExit", () => {
    const hook = loop.running?.hook ?? "onload";
    abort(new Error(`${hook} awaits a promise that can never settle; resolve or reject it`));
  });

  const onload = async (linker: Linker): Promise<unknown> => {
    script = scriptOf(linker);
    if (script === undefined) {
      return (require("../plugin/onload") as typeof import("../plugin/onload")).default(linker);
    }
    const { loadScript } = require("./script") as typeof import("./script");
    return (await loadScript(resolve(script)))(linker);
  };
  loop.run(onload).then(() => exit(0), startFailing);
}
