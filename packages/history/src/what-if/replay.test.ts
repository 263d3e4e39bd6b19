import { expect, test } from 'vitest';
import { replay } from './replay.js';

const task = (at, workMs, rest = {}) => ({ at, workMs, computing: 1, priority: 0, key: null, ...rest });
const poolOf = ({ places, ...rest }) => ({
  ...{ threads: places, maxThreads: places, tasksPerThread: 1, queueCapacity: Infinity, growsAbove: 0, cores: 8 },
  ...rest,
});
const waitsOf = (arrivals, pool) => replay(arrivals, poolOf(pool)).waits;
const four = (rest = {}) => [0, 0, 0, 0].map((at) => task(at, 10, rest));

test('tasks wait for a thread in turn', () => {
  expect(waitsOf(four(), { places: 1, cores: 8 })).toEqual([0, 10, 20, 30]);
  expect(waitsOf(four(), { places: 2, cores: 8 })).toEqual([0, 0, 10, 10]);
  expect(waitsOf([task(0, 10), task(4, 10), task(30, 10)], { places: 1, cores: 1 })).toEqual([0, 6, 0]);
});

test('threads beyond the cores slow down tasks that compute, and not those that wait', () => {
  expect(waitsOf(four(), { places: 3, cores: 1 })).toEqual([0, 0, 0, 30]);
  expect(waitsOf(four({ computing: 0 }), { places: 3, cores: 1 })).toEqual([0, 0, 0, 10]);
});

test('no number of threads helps the tasks of one key', () => {
  expect(waitsOf([...four({ key: 'a' }), task(0, 10)], { places: 8, cores: 8 })).toEqual([0, 10, 20, 30, 0]);
});

test('a higher priority overtakes those that wait', () => {
  expect(waitsOf([...four(), task(5, 10, { priority: 1 })], { places: 1, cores: 1 })).toEqual([0, 20, 30, 40, 5]);
});

test('a full queue rejects the new task, or drops the oldest', () => {
  expect(waitsOf(four(), { places: 1, queueCapacity: 2 })).toEqual([0, 10, 20, null]);
  expect(waitsOf(four(), { places: 1, queueCapacity: 2, dropsOldest: true })).toEqual([0, null, 10, 20]);
});

test('a pool grows at once, or only when its queue is full', () => {
  const pool = { places: 1, maxThreads: 3, queueCapacity: 2 };
  expect(replay(four(), poolOf(pool))).toEqual({ waits: [0, 0, 0, 10], mostThreads: 3 });
  expect(replay(four(), poolOf({ ...pool, growsAbove: 2 }))).toEqual({ waits: [0, 0, 10, 10], mostThreads: 2 });
});

test('one thread with random arrivals waits as the Pollaczek-Khinchine formula says', () => {
  let [seed, at] = [1, 0];
  const arrivals = Array.from({ length: 50_000 }, () => {
    seed = (seed * 48_271) % 2_147_483_647;
    at -= 20 * Math.log(seed / 2_147_483_647);
    return task(at, 10);
  });
  const waits = waitsOf(arrivals, { places: 1, cores: 1 });
  expect(waits.reduce((sum, wait) => sum + wait) / waits.length).toBeCloseTo(5, 0);
});
