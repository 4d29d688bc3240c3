// What the tracer is told at its start. native/recorder/tracing/client.cc reads it.

import { encodeText } from "../../support/raw-bytes";
import { inheritedDescriptorLimit } from "./inheritance";
import type { Target } from "./target";

/** In the order of native/recorder/emulator/routines.cc. */
export const ROUTINES =
  "memcpy memmove memset memcmp bcmp strcmp strncmp strlen memchr strchr".split(" ");
const FUNCTION_SIZE = 16;
const LARGEST_SIZE = 2 ** 32 - 1;

export function words(...values: number[]): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer);
}

function longWords(...values: number[]): Buffer {
  return Buffer.from(BigUint64Array.from(values, BigInt).buffer);
}

function encodeTarget(
  { path, isLibrary, functions, image }: Target,
  wantsBlocks: boolean,
): Buffer[] {
  const name = encodeText(path);
  const slots = wantsBlocks ? image.slotsOf(ROUTINES) : [];
  const table = Buffer.alloc(functions.length * FUNCTION_SIZE);
  let at = 0;
  for (const { address, size, firstByte } of functions) {
    at = table.writeBigUInt64LE(BigInt(address), at);
    at = table.writeUInt32LE(Math.min(size, LARGEST_SIZE), at);
    at = table.writeUInt32LE(firstByte, at);
  }
  return [
    ...[words(name.length), name, words(+isLibrary), longWords(functions[0].fileOffset)],
    ...[words(slots.length), ...slots.map((slot) => longWords(slot.address, slot.name))],
    ...[words(functions.length), table],
  ];
}

export function encodeRequest(targets: readonly Target[], wantsBlocks: boolean): Buffer {
  return Buffer.concat([
    longWords(inheritedDescriptorLimit()),
    words(+wantsBlocks, targets.length),
    ...targets.flatMap((target) => encodeTarget(target, wantsBlocks)),
  ]);
}
