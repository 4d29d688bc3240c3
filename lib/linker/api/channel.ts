// Node's end of the channel to the shim; native/shim/channel.h describes the frames.

import { addon } from "../../support/addon";
import { viewOf } from "../../support/bytes";
import { decodeBytes, encodeText } from "../../support/raw-bytes";
import { type Frame, HEADER_SIZE } from "./frames";

const EAGER_TURNS = 1000;

/** Builds one frame. */
export class Writer {
  private bytes = Buffer.allocUnsafe(256);
  private view = viewOf(this.bytes);
  private length = HEADER_SIZE;

  u32(value: number): this {
    const at = this.advance(4);
    this.view.setUint32(at, value, true);
    return this;
  }

  u64(value: number): this {
    return this.u32(value >>> 0).u32(value / 2 ** 32);
  }

  text(value: string): this {
    const bytes = encodeText(`${value}\0`);
    const at = this.u32(bytes.length).advance(bytes.length);
    this.bytes.set(bytes, at);
    return this;
  }

  finish(kind: Frame): Buffer {
    this.bytes.writeUInt32LE(this.length - HEADER_SIZE, 0);
    this.bytes.writeUInt32LE(kind, 4);
    return this.bytes.subarray(0, this.length);
  }

  private advance(count: number): number {
    if (this.length + count > this.bytes.length) {
      this.bytes = Buffer.concat([this.bytes], 4 * this.bytes.length + count);
      this.view = viewOf(this.bytes);
    }
    this.length += count;
    return this.length - count;
  }
}

/** Takes the fields of one frame in turn. */
export class Reader {
  private at = 0;
  private readonly view: DataView;

  constructor(
    readonly kind: Frame,
    private readonly data: Buffer,
  ) {
    this.view = viewOf(data);
  }

  get done(): boolean {
    return this.at === this.data.length;
  }

  u32(): number {
    this.at += 4;
    return this.view.getUint32(this.at - 4, true);
  }

  u64(): number {
    return this.u32() + this.u32() * 2 ** 32;
  }

  bytes(length = this.u32()): Buffer {
    this.at += length;
    return this.data.subarray(this.at - length, this.at);
  }

  text(): string {
    return decodeBytes(this.bytes());
  }

  rest(): Buffer {
    return this.bytes(this.data.length - this.at);
  }
}

/** Blocking in both directions, so that a linker call is an ordinary function call. */
export class Channel {
  /** Set while the two ends take turns for every file; see EAGER_TURNS in native/shim/channel.c. */
  isEager = false;

  /** `hangUp` is called when the linker has gone. */
  constructor(
    private readonly fd: number,
    private readonly hangUp: () => never,
  ) {
    addon().closeOnExec(fd);
  }

  send(kind: Frame, fields: Writer): void {
    if (!addon().send(this.fd, fields.finish(kind))) this.hangUp();
  }

  receive(): Reader {
    const header = this.read(HEADER_SIZE, this.isEager ? EAGER_TURNS : 0);
    return new Reader(header.readUInt32LE(4), this.read(header.readUInt32LE(0)));
  }

  private read(length: number, turns = 0): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return addon().receive(this.fd, bytes, turns) ? bytes : this.hangUp();
  }
}
