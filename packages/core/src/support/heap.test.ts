import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Heap } from './heap.js';

test('after any adds and removals, the front is the least and every item knows its place', () => {
  const steps = fc.array(fc.tuple(fc.nat(2), fc.nat(50)), { size: 'medium' });
  const holds = fc.property(steps, (all) => {
    const heap = new Heap<{ rank: number; heapIndex: number }>((a, b) => a.rank < b.rank);
    const present = [];
    for (const [kind, rank] of all) {
      if (kind > 0 || present.length === 0) {
        present.push({ rank, heapIndex: -1 });
        heap.add(present.at(-1));
      } else {
        const [item] = present.splice(rank % present.length, 1);
        heap.remove(item);
        expect(item.heapIndex).toBe(-1);
      }
      expect(heap.peek()?.rank ?? Infinity).toBe(Math.min(...present.map((item) => item.rank)));
      expect(heap.size === present.length && present.every((item) => heap.items[item.heapIndex] === item)).toBe(true);
    }
  });
  fc.assert(holds, { seed: 1 });
});
