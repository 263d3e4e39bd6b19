import { expect, test } from 'vitest';
import { Encoder } from './codec/encoder.js';
import { Deque } from './deque.js';

test('the owner cannot take back a fork whose thief has died, so it does not run twice', () => {
  const [deque] = Deque.openAll(Deque.allocate(2), 2);
  deque.offer(0, 1, deque.payloadAt(0), Encoder.take());
  expect(deque.steal(0, deque.word(0), 1)).toBe(true);
  deque.clearThief(1);
  expect(deque.takeBack(0)).toBe(false);
});
