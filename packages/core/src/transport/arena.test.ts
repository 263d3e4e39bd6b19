import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Arena } from './arena.js';

const [START, SIZE] = [4096, 32 * 1024];

test('runs stay inside the arena and apart, and all of it comes back', () => {
  const steps = fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 1, max: 9000 })), { size: 'medium' });
  const holds = fc.property(steps, (all) => {
    const arena = new Arena(START, SIZE);
    const runs: [number, number][] = [];
    for (const [frees, bytes] of all) {
      if (frees && runs.length > 0) arena.free(...runs.splice(bytes % runs.length, 1)[0]);
      const at = arena.allocate(bytes);
      if (at < 0) continue;
      expect(at >= START && at + bytes <= START + SIZE).toBe(true);
      expect(runs.filter(([other, length]) => at < other + length && other < at + bytes)).toEqual([]);
      runs.push([at, bytes]);
    }
    for (const run of runs) arena.free(...run);
    expect([arena.allocate(SIZE), arena.allocate(1)]).toEqual([START, -1]);
  });
  fc.assert(holds, { seed: 1 });
});
