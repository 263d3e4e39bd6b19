import { expectTypeOf } from 'vitest';
import { BlockingQueue, ConcurrentMap, Mutex, Semaphore } from '../sync.js';

const queue = new BlockingQueue<string>({ order: 'priority' });
expectTypeOf(queue.poll()).toEqualTypeOf<string | undefined>();
expectTypeOf(queue.poll(5)).toEqualTypeOf<Promise<string | undefined>>();
expectTypeOf(queue.offer('a', { priority: 1 })).toEqualTypeOf<boolean>();
expectTypeOf(queue.offer('a', { priority: 1, timeoutMs: 5 })).toEqualTypeOf<Promise<boolean>>();

expectTypeOf(new Mutex().withLock(async () => 1)).toEqualTypeOf<Promise<number>>();
expectTypeOf(new Semaphore(1).tryAcquire(1)).toEqualTypeOf<boolean>();
expectTypeOf(new Semaphore(1).tryAcquire(1, 5)).toEqualTypeOf<Promise<boolean>>();

const map = new ConcurrentMap<string, number>();
expectTypeOf(map.computeIfAbsent('a', async (key) => key.length)).toEqualTypeOf<Promise<number>>();
expectTypeOf(map.compute('a', (_, old = 0) => old + 1)).toEqualTypeOf<Promise<number>>();
expectTypeOf(map.mergeSync('a', 1, (a, b) => a + b)).toEqualTypeOf<number>();
expectTypeOf(map.remove('a', 1)).toEqualTypeOf<boolean>();

// @ts-expect-error An object is no key.
new ConcurrentMap<object, number>();
