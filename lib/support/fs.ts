// Node's file functions, for paths that may hold bytes which are not UTF-8. See raw-bytes.ts.

import * as fs from "node:fs";
import { decodeBytes, encodeText, hasRawBytes } from "./raw-bytes";

export { closeSync, constants, fstatSync, readSync, writeSync } from "node:fs";

function raw<T>(value: T): T | Buffer {
  return typeof value === "string" && hasRawBytes(value) ? encodeText(value) : value;
}

/** Also restores the bytes in a text that is written. */
function withRawBytes<F extends (...args: never[]) => unknown>(call: F): F {
  return ((...args: never[]) => call(...(args.map(raw) as never[]))) as F;
}

export const accessSync = withRawBytes(fs.accessSync);
export const copyFileSync = withRawBytes(fs.copyFileSync);
export const existsSync = withRawBytes(fs.existsSync);
export const lstatSync = withRawBytes(fs.lstatSync);
export const mkdirSync = withRawBytes(fs.mkdirSync);
export const openSync = withRawBytes(fs.openSync);
export const readFileSync = withRawBytes(fs.readFileSync);
export const renameSync = withRawBytes(fs.renameSync);
export const rmSync = withRawBytes(fs.rmSync);
export const statSync = withRawBytes(fs.statSync);
export const symlinkSync = withRawBytes(fs.symlinkSync);
export const writeFileSync = withRawBytes(fs.writeFileSync);

export function readText(path: string): string {
  return decodeBytes(readFileSync(path));
}

export function realpathSync(path: string): string {
  return decodeBytes(fs.realpathSync.native(raw(path), "buffer"));
}

export function readlinkSync(path: string): string {
  return decodeBytes(fs.readlinkSync(raw(path), "buffer"));
}

export function readdirSync(path: string): string[] {
  return fs.readdirSync(raw(path), "buffer").map(decodeBytes);
}

/** A new folder, for this user alone, whose path starts with `prefix`. */
export function mkdtempSync(prefix: string): string {
  const path = prefix + Math.random().toString(36).slice(2, 12).padEnd(10, "0");
  mkdirSync(path, { mode: 0o700 });
  return path;
}
