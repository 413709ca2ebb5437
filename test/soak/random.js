import { createHash } from 'node:crypto';

/** Choices that depend only on `seed` and `name`. */
export function seeded(seed, name) {
  let drawn = 0;
  const below = (bound) => createHash('sha256').update(`${seed} ${name} ${drawn++}`).digest().readUInt32BE() % bound;
  return { below, pick: (list) => list[below(list.length)] };
}
