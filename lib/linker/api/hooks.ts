// Turns the shim's frames into calls of a plugin's handlers, one at a time.

import { makeObject } from "../../object/elf/new-object";
import { type Channel, Reader, Writer } from "./channel";
import { Frame } from "./frames";
import { readHandshake } from "./handshake";
import { InputFile } from "./input-file";
import { type FileHandler, type Handler, type Host, Linker, type Onload } from "./linker";
import { type Hook, PluginSession } from "./session";

interface Registration {
  readonly hook: Hook;
  readonly handler: FileHandler;
  /** Its stack says where the plugin registered the handler. */
  readonly site: Error;
}

/** Node reports a rejection that nobody handles only once its event loop turns. */
function reportRejections(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

export class HookLoop {
  /** The handler that is being awaited, if any. */
  running: Registration | undefined;

  private anyObject: InputFile | undefined;
  private readonly session: PluginSession;
  private readonly linker: Linker;
  private readonly registrations: Registration[] = [];

  constructor(
    private readonly channel: Channel,
    onload: Buffer,
    host: Host,
    abort: (error: Error) => never,
  ) {
    const handshake = readHandshake(new Reader(Frame.Onload, onload));
    const level = handshake.negotiated?.level ?? 0;
    this.session = new PluginSession(channel, handshake.name, level, handshake.offered);
    const register = (hook: Hook, handler: FileHandler): void => {
      this.registrations.push({ hook, handler, site: new Error() });
    };
    this.linker = new Linker(this.session, { host, register, abort }, handshake);
  }

  /** Returns when the linker's cleanup hook is done. */
  async run(onload: Onload): Promise<void> {
    await onload(this.linker);
    await reportRejections();
    this.done(false);
    for (;;) {
      const fields = this.channel.receive();
      if (fields.kind === Frame.Cleanup) break;
      if (fields.kind === Frame.AllSymbolsRead) await this.allSymbolsRead();
      else await this.inputFile(fields);
    }
    await this.cleanUp();
    await reportRejections();
    this.done(false);
  }

  /** Runs the cleanup handlers, unless they have run. Each starts at once if `hurry` is set. */
  async cleanUp(hurry = false): Promise<void> {
    if (this.session.hook === "cleanup") return;
    if (!hurry) return this.call("cleanup");
    this.session.hook = "cleanup";
    const handlers = this.registrations.filter(({ hook }) => hook === "cleanup");
    await Promise.all(handlers.map(async ({ handler }) => (handler as Handler)()));
  }

  private async allSymbolsRead(): Promise<void> {
    await this.call("all_symbols_read");
    // GNU ld ties its list of files in a loop if what was added holds no object, as a script does not.
    if (this.session.hasAddedInput && this.anyObject) {
      this.linker.addInputBytes(makeObject(this.anyObject.elf(), [], []));
    }
    await reportRejections();
    for (const release of this.session.openFiles.values()) release();
    this.done(false);
  }

  private async inputFile(fields: Reader): Promise<void> {
    const isWaiting = fields.u32() !== 0;
    const file = new InputFile(this.session, fields);
    this.session.filesSeen++;
    if (this.session.traits.needsAddedObject && !this.anyObject && file.kind === "object")
      this.anyObject = file;
    if (fields.kind === Frame.NewInput) await this.call("new_input", file);
    else if (isWaiting) await this.call("claim_file", file);
    if (isWaiting) this.done(file.claimed);
    if (fields.kind === Frame.ClaimFile) await this.call("observer", file);
  }

  private async call(hook: Hook, file?: InputFile): Promise<void> {
    this.session.hook = hook;
    this.session.file = file;
    for (const registration of this.registrations) {
      if (registration.hook !== hook) continue;
      this.running = registration;
      // Handlers of the hooks that have no file take no argument.
      await registration.handler(file as InputFile);
    }
    this.running = undefined;
    this.session.file = undefined;
  }

  private done(claimed: boolean): void {
    const waitForClaims = this.registrations.some(({ hook }) => hook === "claim_file");
    this.channel.isEager = waitForClaims;
    this.channel.send(Frame.Done, new Writer().u32(Number(claimed)).u32(Number(waitForClaims)));
  }
}
