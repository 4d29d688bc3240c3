// Node's end of the front. native/front/planner.h describes what passes between the two.

import { join } from "node:path";
import { reasonOf, TsreorderError } from "../../support/errors";
import { readFileSync, readSync, rmSync, writeFileSync, writeSync } from "../../support/fs";
import { splitWords } from "../../support/raw-bytes";

/** The bits of an order to the front. */
const [CAPTURE, SERVE_PLUGIN] = [1, 2];

export interface LinkerRun {
  readonly succeeded: boolean;
  /** Empty unless they were captured. */
  readonly stdout: Buffer;
  readonly stderr: Buffer;
}

export class Driver {
  /** tsreorder's, as NAME=VALUE. */
  readonly options: string[];
  /** The linker's, as they would be without tsreorder. */
  readonly args: string[];
  readonly responseFiles: string[];

  /** `folder` is removed when the link ends, however it ends. The sockets are descriptors. */
  constructor(
    readonly folder: string,
    private readonly socket: number,
    private readonly pluginSockets: readonly number[],
  ) {
    const words = (name: string): string[] => splitWords(readFileSync(join(folder, name)));
    this.options = words("options");
    this.args = words("arguments");
    this.responseFiles = words("responses");
  }

  /** Makes a file that lasts as long as the link, and returns its path. */
  write(name: string, contents: string | Uint8Array): string {
    const path = join(this.folder, name);
    try {
      writeFileSync(path, contents);
    } catch (error) {
      throw noRoom(path, error);
    }
    return path;
  }

  runLinker(args: readonly string[], captures = false): LinkerRun {
    this.order(args, captures ? CAPTURE : 0);
    return this.outcome(captures);
  }

  /** The front may run gold twice, and each run has a socket. That of a run which never comes is closed. */
  async runWithPlugin(
    args: readonly string[],
    captures: boolean,
    serve: (socket: number) => Promise<void>,
  ): Promise<LinkerRun> {
    this.order(args, (captures ? CAPTURE : 0) | SERVE_PLUGIN);
    for (const socket of this.pluginSockets) await serve(socket);
    return this.outcome(captures);
  }

  private order(args: readonly string[], bits: number): void {
    this.write("command", args.map((arg) => `${arg}\0`).join(""));
    this.withFront(() => writeSync(this.socket, Uint8Array.of(bits)));
  }

  /** `transfer` returns how many bytes it moved. */
  private withFront(transfer: () => number): void {
    try {
      if (transfer() === 0) throw new Error("the front has gone");
    } catch {
      // It was killed outright, and could not tidy up.
      rmSync(this.folder, { recursive: true, force: true });
      process.exit(1);
    }
  }

  private outcome(captures: boolean): LinkerRun {
    const status = Buffer.alloc(4);
    this.withFront(() => readSync(this.socket, status));
    const printed = (name: string): Buffer =>
      captures ? readFileSync(join(this.folder, name)) : Buffer.alloc(0);
    return {
      succeeded: status.readInt32LE() === 0,
      stdout: printed("stdout"),
      stderr: printed("stderr"),
    };
  }
}

export function noRoom(path: string, error: unknown): TsreorderError {
  return new TsreorderError(
    "IO",
    `cannot write ${path}: ${reasonOf(error)}; make room, or set TMPDIR`,
  );
}
