// Inputs that are made once for a row, so that every contender gets the same.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { archive, work } from './tasks.mjs';

/** How many steps of `work` take `ms` on this machine, at its fastest. */
export function stepsFor(ms) {
  const steps = 1_000_000;
  let fastest = Number.POSITIVE_INFINITY;
  for (let seed = 1; seed <= 40; seed++) {
    const start = performance.now();
    if (work({ seed, steps }) === 0) throw new Error('A xorshift generator never reaches zero.');
    fastest = Math.min(fastest, performance.now() - start);
  }
  return Math.round((steps * ms) / fastest);
}

/** Writes `count` files of word-like text, the same on every run, and gives each one's path and right answer. */
export function writeFiles(folder, count, sizeOf) {
  let seed = 1;
  function random(limit) {
    seed = work({ seed, steps: 1 });
    return (seed >>> 0) % limit;
  }
  const words = Array.from({ length: 2_000 }, () => random(36 ** (2 + random(5))).toString(36));
  return Array.from({ length: count }, (_, index) => {
    let text = '';
    for (const size = sizeOf(index); text.length < size; ) text += `${words[random(1 + random(words.length))]} `;
    const path = join(folder, `${index}.txt`);
    writeFileSync(path, text);
    return { path, ...archive(path) };
  });
}
