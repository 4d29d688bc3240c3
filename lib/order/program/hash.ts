// 52-bit hashes: two multiplicative lanes held in one number. With 32 bits, a large link would have
// collisions; and where they involve numbers that change from run to run, so would its output.

const LANE = 2 ** 26;
const [ODD_A, ODD_B] = [0x9e3779b1, 0x85ebca6b];

function stir(lane: number, value: number, odd: number): number {
  const product = Math.imul(lane ^ value, odd);
  return product ^ (product >>> 15);
}

function join(a: number, b: number): number {
  return (stir(a, 0, ODD_B) >>> 6) * LANE + (stir(b, 0, ODD_A) >>> 6);
}

/** Order matters. `value` is a small integer or another hash. */
export function mix(hash: number, value: number): number {
  const [low, high] = [value | 0, (value / 2 ** 32) | 0];
  const a = stir(stir(stir(1, hash / LANE, ODD_A), low, ODD_A), high, ODD_A);
  return join(a, stir(stir(stir(a, hash % LANE, ODD_B), high, ODD_B), low, ODD_B));
}

export function hashBytes(bytes: Uint8Array): number {
  let [a, b] = [bytes.length, 1];
  for (let at = 0; at < bytes.length; at++) {
    a = stir(a, bytes[at], ODD_A);
    b = stir(b, bytes[at], ODD_B);
  }
  return join(a, b);
}
