import { expect, test } from 'vitest';
import { Parking } from './parking.js';

function parked(threads: number[]) {
  const parking = new Parking();
  for (const thread of threads) {
    parking.admit(thread);
    parking.enter(thread);
  }
  return { parking, awake: () => threads.filter((thread) => !parking.sleep(thread, () => {})) };
}

test('each wake-up goes to one more idle thread, lowest first', () => {
  const threads = [0, 31, 32, 1023];
  const { parking, awake } = parked(threads);
  for (let woken = 0; woken <= threads.length; woken++) {
    expect(awake()).toEqual(threads.slice(0, woken));
    parking.wakeOne();
  }
});

test('a spinner stands in for the sleepers, until it is evicted', () => {
  const { parking, awake } = parked([0, 1]);
  expect([parking.beginSpin(2), parking.beginSpin(3)]).toEqual([true, false]);
  parking.wakeOne();
  expect(awake()).toEqual([]);
  parking.evict(2);
  expect([awake(), parking.beginSpin(3)]).toEqual([[0, 1], true]);
});
