import { expect, test } from 'vitest';
import { replay } from './replay.js';

const task = (at, workMs, rest = {}) => ({ at, workMs, computing: 1, priority: 0, key: null, ...rest });
const four = (rest = {}) => [0, 0, 0, 0].map((at) => task(at, 10, rest));

test('tasks wait for a thread in turn', () => {
  expect(replay(four(), { places: 1, cores: 8 })).toEqual([0, 10, 20, 30]);
  expect(replay(four(), { places: 2, cores: 8 })).toEqual([0, 0, 10, 10]);
  expect(replay([task(0, 10), task(4, 10), task(30, 10)], { places: 1, cores: 1 })).toEqual([0, 6, 0]);
});

test('threads beyond the cores slow down tasks that compute, and not those that wait', () => {
  expect(replay(four(), { places: 3, cores: 1 })).toEqual([0, 0, 0, 30]);
  expect(replay(four({ computing: 0 }), { places: 3, cores: 1 })).toEqual([0, 0, 0, 10]);
});

test('no number of threads helps the tasks of one key', () => {
  expect(replay([...four({ key: 'a' }), task(0, 10)], { places: 8, cores: 8 })).toEqual([0, 10, 20, 30, 0]);
});

test('a higher priority overtakes those that wait', () => {
  expect(replay([...four(), task(5, 10, { priority: 1 })], { places: 1, cores: 1 })).toEqual([0, 20, 30, 40, 5]);
});

test('one thread with random arrivals waits as the Pollaczek-Khinchine formula says', () => {
  let [seed, at] = [1, 0];
  const arrivals = Array.from({ length: 50_000 }, () => {
    seed = (seed * 48_271) % 2_147_483_647;
    at -= 20 * Math.log(seed / 2_147_483_647);
    return task(at, 10);
  });
  const waits = replay(arrivals, { places: 1, cores: 1 });
  expect(waits.reduce((sum, wait) => sum + wait) / waits.length).toBeCloseTo(5, 0);
});
