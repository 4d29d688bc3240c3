// lib/link/host/boot.ts loads this on any version of Node, so it keeps to old syntax.

/** A frame starts with the length of its fields and its kind. */
export const HEADER_SIZE = 8;

/** As in native/shim/channel.h. */
export enum Frame {
  Onload = 1,
  ClaimFile,
  NewInput,
  AllSymbolsRead,
  Cleanup,
  Result,
  Call,
  CallUnanswered,
  Done,
  Fail,
  Started,
}
