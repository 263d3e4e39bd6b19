import fc from 'fast-check';
import { expect, test } from 'vitest';
import { changesBetween, withChanges } from './changes.js';
import { Meter, TooLarge } from './meter.js';

const sent = (value) => JSON.parse(JSON.stringify(value));

test('the changes between any two values turn the first into the second, and leave it as it was', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, 0, 1, 'a', true),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom('0', 'a', 'length', 'constructor'), tie('value')),
    ),
  }));
  const property = fc.property(value.map(sent), value.map(sent), (before, after) => {
    const [changes, copy] = [changesBetween(before, after), sent(before)];
    const changed = changes === undefined ? before : withChanges(before, sent(changes), new Meter(Infinity));
    expect([changed, before]).toEqual([after, copy]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a change cannot ask for any amount of memory', () => {
  expect(() => withChanges([], { length: 1e9 }, new Meter(1e6))).toThrow(TooLarge);
});
