import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Fifo } from './fifo.js';

test('behaves as an array under any run of pushes and shifts', () => {
  const burst = fc.oneof(fc.integer({ min: -9, max: 9 }), fc.constantFrom(5000, -20_000));
  fc.assert(
    fc.property(fc.array(burst, { maxLength: 12 }), (bursts) => {
      const fifo = new Fifo<number>();
      const model: number[] = [];
      let next = 0;
      for (const count of bursts) {
        for (let index = 0; index < count; index++) fifo.push(model[model.push(next++) - 1]);
        const due = model.splice(0, -count);
        expect(due.map(() => fifo.shift()).join()).toBe(due.join());
        expect([fifo.size, fifo.peek(), fifo.toArray().join()]).toEqual([model.length, model[0], model.join()]);
        if (model.length === 0) expect(fifo.shift()).toBeUndefined();
      }
    }),
    { seed: 1, numRuns: 40 },
  );
});
