import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ArrayTaskQueue } from './task-queue.js';

test('the built-in queue behaves as an array does', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom('push', 'unshift', 'shift', 'remove'), fc.nat(9)));
  const property = fc.property(steps, (taken) => {
    const [queue, model] = [new ArrayTaskQueue(), []];
    for (const [id, [method, place]] of taken.entries()) {
      if (method === 'shift') expect(queue.shift()).toBe(model.shift() ?? null);
      else if (method === 'remove') queue.remove(model.splice(place, 1)[0] ?? {});
      else for (const task of [{ id }]) for (const list of [queue, model]) list[method](task);
      expect(queue.size).toBe(model.length);
    }
  });
  fc.assert(property, { seed: 1 });
});
