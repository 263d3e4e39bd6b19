import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Backlog } from './backlog.js';

test('jobs leave by priority and then arrival, in whatever order they were added or removed', () => {
  const job = fc.record({ priority: fc.constantFrom(0, 0, 0, 1, -1), sequence: fc.nat(200), leaves: fc.boolean() });
  const holds = fc.property(fc.uniqueArray(job, { selector: (one) => one.sequence, size: 'medium' }), (records) => {
    const backlog = new Backlog();
    const jobs = records.map((record) => ({ ...record, heapIndex: -1 }));
    for (const one of jobs) backlog.add(one);
    for (const one of jobs) if (one.leaves) backlog.remove(one);
    const kept = jobs.filter((one) => !one.leaves).sort((a, b) => b.priority - a.priority || a.sequence - b.sequence);
    expect([backlog.size, [...backlog].length]).toEqual([kept.length, kept.length]);
    for (const one of kept) {
      expect(backlog.peek()).toBe(one);
      backlog.remove(one);
    }
    expect(backlog.peek()).toBeUndefined();
  });
  fc.assert(holds, { seed: 1 });
});
