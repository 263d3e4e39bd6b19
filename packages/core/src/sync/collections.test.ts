import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { volume } from '../../../../test/support/volume.js';
import { SerializationError, TimeoutError } from '../errors.js';
import {
  BlockingQueue,
  CapacityError,
  ConcurrentMap,
  CopyOnWriteList,
  CopyOnWriteSet,
  type MapKey,
  Mutex,
  QueueClosedError,
} from '../sync.js';

const SEEDED = { seed: 7, numRuns: volume(50, 150) };

describe('BlockingQueue', () => {
  test.each(['fifo', 'priority'] as const)('in %s order it behaves as a sorted array', (order) => {
    const step = fc.option(fc.tuple(fc.string({ maxLength: 120, size: 'max' }), fc.integer({ min: -2, max: 2 })), {
      freq: 3,
    });
    const property = fc.property(
      fc.integer({ min: 1, max: 12 }),
      fc.array(step, { size: 'medium' }),
      (capacity, steps) => {
        const queue = new BlockingQueue({ capacity, order, maxValueBytes: 125 });
        const model = [];
        for (const put of steps) {
          if (put) {
            const fits = model.length < capacity;
            expect(queue.offer(put[0], order === 'fifo' ? undefined : { priority: put[1] })).toBe(fits);
            if (fits) model.push(put);
            if (order === 'priority') model.sort((a, b) => b[1] - a[1]);
          } else {
            expect(queue.poll()).toBe(model.shift()?.[0]);
          }
          expect([queue.size(), queue.peek()]).toEqual([model.length, model[0]?.[0]]);
        }
      },
    );
    fc.assert(property, SEEDED);
  });

  test('a queue that is kept full goes round many times with items of every length', () => {
    for (const capacity of [1, 2, 3, 8]) {
      const queue = new BlockingQueue(capacity);
      const item = (index) => String(index).padEnd(index % 200 < 100 ? 55 : (index * 7) % 70, '.');
      const taken = [];
      for (let index = 0; index < 2000; index++) {
        if (index >= capacity) taken.push(queue.poll());
        queue.offer(item(index));
      }
      expect([...taken, ...queue.drain()]).toEqual(Array.from({ length: 2000 }, (_, index) => item(index)));
    }
  });

  test('values arrive as copies, captured at the call', async () => {
    const queue = new BlockingQueue({ capacity: 1, maxValueBytes: 200_000 });
    const values = [null, 0, -0, false, '', 1n, new Map([[new Date(5), Buffer.from('ab')]]), 'x'.repeat(100_000)];
    const late = { n: 1 };
    const puts = [...values, late].map((value) => queue.put(value));
    late.n = 2;
    for (const value of [...values, { n: 1 }]) expect(await queue.take()).toEqual(value);
    await Promise.all(puts);
  });

  test('what does not fit is refused, and changes nothing', async () => {
    const queue = new BlockingQueue({ name: 'jobs', maxValueBytes: 8 });
    await expect(queue.put('0123456789')).rejects.toThrow('takes 12 bytes, but BlockingQueue "jobs" holds up to 8');
    expect(() => queue.offer('0123456789')).toThrow(CapacityError);
    expect(() => queue.offer(undefined)).toThrow('cannot hold undefined');
    expect(() => queue.offer({ f() {} })).toThrow('value.f is a function');
    expect(() => queue.offer([new Mutex()])).toThrow(SerializationError);
    expect(() => queue.offer(1, { priority: 1 })).toThrow("order: 'priority'");
    expect(queue.remainingCapacity()).toBe(1024);
    expect(() => new BlockingQueue(0)).toThrow('capacity must be');
    expect(() => new BlockingQueue(1e6)).toThrow('must stay under 2 GiB');
  });

  test('a wait that ends takes and puts nothing', async () => {
    const queue = new BlockingQueue(1);
    expect([await queue.poll(5), queue.pollSync(5), queue.pollSync()]).toEqual([undefined, undefined, undefined]);
    await expect(queue.take({ signal: AbortSignal.timeout(5) })).rejects.toThrow();
    expect(() => queue.takeSync(5)).toThrow(TimeoutError);
    await queue.put('kept');
    expect([await queue.offer('x', 5), queue.offerSync('x', 5), queue.offerSync('x')]).toEqual([false, false, false]);
    await expect(queue.put('x', 5)).rejects.toBeInstanceOf(TimeoutError);
    expect(queue.drain()).toEqual(['kept']);
  });

  test('closing refuses putters, and lets takers finish', async () => {
    const [queue, empty] = [new BlockingQueue(2), new BlockingQueue()];
    const waits = Promise.allSettled([queue.put(1), queue.put(2), queue.put(3), empty.take(), empty.poll(60_000)]);
    queue.close();
    empty.close();
    const closed = { reason: expect.any(QueueClosedError) };
    expect(await waits).toMatchObject([{}, {}, closed, closed, { status: 'fulfilled', value: undefined }]);
    const rest = [];
    for await (const item of queue) rest.push(item);
    expect(rest).toEqual([1, 2]);
    expect(() => queue.offer(4)).toThrow(QueueClosedError);
  });
});

describe('ConcurrentMap', () => {
  test('it behaves as a Map with a limit', () => {
    const key = fc.constantFrom(0, -0, '0', 0n, Number.NaN, 'NaN', true, 'true', '', '\ud800', 'é€', 1.5, -1e21);
    const method = fc.constantFrom('put', 'putIfAbsent', 'replace', 'remove', 'merge', 'computeAway');
    const property = fc.property(fc.array(fc.tuple(method, key, fc.nat(9)), { size: 'medium' }), (steps) => {
      const map = new ConcurrentMap<MapKey, number>({ capacity: 5, maxKeyLength: 6 });
      const model = new Map();
      for (const [method, key, value] of steps) {
        const old = model.get(key);
        const [run, result, next] = {
          put: [() => map.put(key, value), old, value],
          putIfAbsent: [() => map.putIfAbsent(key, value), old, old ?? value],
          replace: [() => map.replace(key, value), old, old === undefined ? old : value],
          remove: [() => map.remove(key), old],
          merge: [() => map.mergeSync(key, value, (a, b) => a + b), (old ?? 0) + value, (old ?? 0) + value],
          computeAway: [() => map.computeIfPresentSync(key, () => undefined)],
        }[method];
        if (old === undefined && next !== undefined && model.size === 5) {
          expect(run).toThrow('is full (5 keys)');
        } else {
          expect(run()).toBe(result);
          if (next === undefined) model.delete(key);
          else model.set(key, next);
        }
        expect([map.size(), map.get(key), map.containsKey(key)]).toEqual([model.size, model.get(key), model.has(key)]);
      }
      expect(new Map(map)).toEqual(model);
    });
    fc.assert(property, SEEDED);
  });

  test('what does not fit is refused, and changes nothing', async () => {
    const map = new ConcurrentMap({ maxKeyLength: 3, maxValueBytes: 8 });
    map.put('a', 1);
    expect(() => map.put('long', 1)).toThrow('Raise maxKeyLength');
    expect(() => map.put({} as never, 1)).toThrow('A key must be a string');
    await expect(map.compute('a', () => '0123456789')).rejects.toBeInstanceOf(CapacityError);
    await expect(map.computeIfAbsent('b', () => Promise.reject(new Error('no')))).rejects.toThrow('no');
    expect(() => map.computeSync('a', async () => 2)).toThrow('returned a promise');
    expect([map.get('long'), [...map]]).toEqual([undefined, [['a', 1]]]);
    expect(await map.computeIfAbsent('b', () => null)).toBe(null);
    expect(map.getOrDefault('b', 5)).toBe(null);
  });

  test('expected values are compared by content', () => {
    const map = new ConcurrentMap();
    map.put('k', { a: 1, b: 2 });
    expect([map.replace('k', { a: 2 }, 0), map.replace('k', { b: 2, a: 1 }, [1])]).toEqual([false, true]);
    expect([map.remove('k', [2]), map.remove('k', [1]), map.isEmpty()]).toEqual([false, true, true]);
  });

  test('async functions on one key run one at a time, and hold up no other key', async () => {
    const map = new ConcurrentMap<string, number>();
    let finish: (value: number) => void;
    const slow = map.compute('n', () => new Promise<number>((resolve) => (finish = resolve)));
    const merges = Array.from({ length: 500 }, () => map.merge('n', 1, async (a, b) => a + b));
    expect(await map.computeIfAbsent('other', () => 7)).toBe(7);
    await expect(map.computeIfAbsent('n', () => 0, 5)).rejects.toThrow('the key "n" of ConcurrentMap');
    expect([map.size(), map.containsKey('n')]).toEqual([1, false]);
    finish(100);
    expect((await Promise.all([slow, ...merges])).at(-1)).toBe(600);
  });

  test('a put that lands during a computation is not lost', async () => {
    const map = new ConcurrentMap<string, number>();
    const computing = [map.compute('n', async (_, old = 0) => old + 1), map.computeIfAbsent('m', async () => 1)];
    map.put('n', 10);
    map.put('m', 20);
    expect(await Promise.all(computing)).toEqual([11, 20]);
    expect(Object.fromEntries(map)).toEqual({ n: 11, m: 20 });
  });

  test('a function may compute other keys, but not its own', () => {
    const map = new ConcurrentMap<number, number>();
    const fib = (n) => (n < 2 ? n : map.computeIfAbsentSync(n, () => fib(n - 1) + fib(n - 2)));
    expect(fib(50)).toBe(12_586_269_025);
    expect(() => map.computeSync(0, () => map.computeSync(0, () => 1))).toThrow('would never end');
    expect(() => map.computeSync(0, () => map.put(0, 1))).toThrow('return the new value');
  });
});

describe('copy-on-write collections', () => {
  test('a list edits by index and by content', () => {
    const list = new CopyOnWriteList<unknown>(['a', { b: 1 }]);
    list.insert(2, 'c');
    expect([list.set(0, 'A'), list.addIfAbsent({ b: 1 }), list.add(Number.NaN)]).toEqual(['a', false, true]);
    expect([list.indexOf(Number.NaN), list.remove({ b: 1 }), list.removeAt(0)]).toEqual([3, true, 'A']);
    expect([list.removeIf((item) => item !== 'c'), list.toArray()]).toEqual([true, ['c']]);
    for (const index of [-1, 1, 0.5]) expect(() => list.get(index)).toThrow(RangeError);
  });

  test('an iterator keeps the items of the moment that it was made, and hands out copies', () => {
    const list = new CopyOnWriteList([{ n: 1 }, { n: 2 }]);
    const iterator = list[Symbol.iterator]();
    list.get(0).n = 9;
    list.clear();
    list.add({ n: 3 });
    expect([...iterator]).toEqual([{ n: 1 }, { n: 2 }]);
  });

  test('a set keeps the first of equal items, in order', () => {
    const set = new CopyOnWriteSet<unknown>([2, '2', { a: 1, b: 2 }, 2, { b: 2, a: 1 }, 0, -0]);
    expect([set.add('2'), set.add(null), set.contains({ a: 1, b: 2 })]).toEqual([false, true, true]);
    expect(set.toArray()).toEqual([2, '2', { a: 1, b: 2 }, 0, null]);
  });

  test('what does not fit is refused, and changes nothing', () => {
    const list = new CopyOnWriteList([1], { maxBytes: 16 });
    expect(() => list.addAll([2, 3])).toThrow('would take 24 bytes, but CopyOnWriteList holds up to 16');
    expect([list.add(2), list.toArray()]).toEqual([true, [1, 2]]);
    expect(() => new CopyOnWriteSet({ name: 'x' } as never)).toThrow('Options come second');
  });
});
