// A profile that has nothing to do with how a program runs. Splitting must be safe with any.

import { codeSymbols } from "../../lib/object/elf/code-symbols";
import { openElf } from "../../lib/object/elf/file";
import { decode, Kind, neverGoesOn } from "../../lib/object/x86/decode";
import { Random } from "../../lib/order/layout/random";
import { BlocksBuilder } from "../../lib/profile/blocks";
import { ProfileBuilder } from "../../lib/profile/builder";
import type { Blocks, Profile } from "../../lib/profile/profile";
import { Image } from "../../lib/tools/record/image";

/** Of the blocks that are said to have run. Below these, little of a function can be reached. */
const SHARES = [0.7, 0.9, 0.97, 1];

/** Undefined if `code` is not all instructions. */
export function randomBlocks(code: Uint8Array, random: Random): Blocks | undefined {
  const all = decode(code);
  if (!all) return undefined;
  const blocks = new BlocksBuilder();
  const share = SHARES[Math.floor(random.next() * SHARES.length)];
  let start = 0;
  for (let at = 0; at < all.count; at++) {
    const [kind, target, end] = [all.kinds[at], all.targets[at], all.offsets[at + 1]];
    if (kind !== Kind.Branch && !neverGoesOn(kind) && end < code.length) continue;
    const count = Math.floor(10 ** (4 * random.next()));
    if (start === 0 || random.next() < share) blocks.addSpan(start, end, count);
    const isJump = kind === Kind.Branch || kind === Kind.Jump;
    if (isJump && target > 0 && target < code.length && target !== end)
      blocks.addJump(all.offsets[at], target, Math.round(count * random.next()));
    start = end;
  }
  return blocks.build();
}

/** Every function of the binary, with blocks. `seed` is not 0. */
export function randomProfile(binary: string, seed: number): Profile {
  const [elf, random, builder] = [openElf(binary), new Random(seed), new ProfileBuilder(binary)];
  const image = new Image(elf);
  for (const { name, file, address, size } of codeSymbols(elf)) {
    const blocks = size > 0 && randomBlocks(image.from(address).subarray(0, size), random);
    if (!blocks) continue;
    const id = builder.functionId(name, file);
    builder.addEntries(id, 1 + Math.floor(1000 * random.next()));
    builder.blocks.set(id, blocks);
  }
  return builder.build();
}
