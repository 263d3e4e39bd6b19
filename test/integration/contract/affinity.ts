import { type ExecutorService, WorkerLostError } from 'forkline';
import { expect, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { expectCountsAddUp, range } from '../../support/pool.js';
import type { PoolSubject, ResizableSubject } from './subject.js';

const KEYS = range(120).map((index) => (index % 2 ? index : `tenant-${index}`));

const workersOf = (pool: ExecutorService): Promise<string[]> =>
  Promise.all(KEYS.map((affinity) => pool.submit(jobs.worker(), { affinity })));

/** Holds the worker of a key. */
async function hold(pool: ExecutorService, affinity: string | number) {
  const journal = new Journal();
  const held = pool.submit(journal.hold(), { affinity });
  await journal.has('held');
  return { journal, held };
}

export function affinity(create: PoolSubject) {
  test('the tasks of a key wait for its worker, and hold up no others', async () => {
    const pool = create(2);
    const workers = await workersOf(pool);
    const other = KEYS[workers.findIndex((worker) => worker !== workers[0])];
    const { journal } = await hold(pool, KEYS[0]);
    const waiting = range(1500).map((n) => pool.submit(jobs.worker(), { affinity: KEYS[0], priority: n % 3 }));
    const free = await Promise.all([pool.submit(jobs.worker()), pool.submit(jobs.worker(), { affinity: other })]);
    expect(free).not.toContain(workers[0]);
    expect(pool.stats()).toMatchObject({ running: 1, queued: 1500 });
    const everywhere = pool.broadcast(jobs.echo(1));
    // Long enough for a pool to think of moving what waits for the held worker.
    await pool.submit(jobs.slowSquare(1, 30));
    for (const future of waiting.splice(0, 20)) future.cancel();
    journal.open();
    expect(new Set(await Promise.all(waiting))).toEqual(new Set([workers[0]]));
    expect(await everywhere).toEqual([1, 1]);
    expect(await workersOf(pool)).toEqual(workers);
    expectCountsAddUp(pool);
  });

  test('they take their place in the queue by priority and arrival, and do not start in a pause', async () => {
    const pool = create(1);
    const { journal, held } = await hold(pool, 'a');
    const options = [{ affinity: 'a' }, {}, { affinity: 'b' }, { priority: 1 }, { affinity: 'a', priority: 2 }, {}];
    const futures = options.map((option, index) => pool.submit(journal.note(index), option));
    const order = [4, 3, 0, 1, 2, 5];
    expect(pool.queuedFutures()).toEqual(order.map((index) => futures[index]));
    pool.pause();
    journal.open();
    await held;
    await pool.broadcast(jobs.echo(0));
    expect(pool.stats().queued).toBe(6);
    pool.resume();
    await Promise.all(futures);
    expect(journal.lines.slice(2).map(Number)).toEqual(order);
  });

  test('a successor takes over the keys of a worker that is lost or recycled, and no other key moves', async () => {
    const pool = create(2);
    const before = await workersOf(pool);
    const [lost, after] = await Promise.allSettled([pool.submit(jobs.exit(), { affinity: KEYS[0] }), workersOf(pool)]);
    expect(lost).toMatchObject({ reason: expect.any(WorkerLostError) });
    const successor = await pool.submit(jobs.worker(), { affinity: KEYS[0] });
    expect(before).not.toContain(successor);
    expect(after).toMatchObject({ value: before.map((worker) => (worker === before[0] ? successor : worker)) });

    const recycling = create(1, { recycleAfterTasks: 50 });
    const workers = workersOf(recycling);
    await recycling.close();
    expect(new Set(await workers).size).toBe(3);
  });
}

export function affinityAndSize(create: ResizableSubject) {
  test('a resize moves only the keys of the worker that comes or goes, waiting tasks included', async () => {
    const pool = create({ coreThreads: 2, maxThreads: 2 });
    const two = await workersOf(pool);
    pool.configure({ maxThreads: 3 });
    const three = await workersOf(pool);
    const moved = KEYS.filter((_, index) => three[index] !== two[index]);
    expect(new Set(three.filter((worker) => !two.includes(worker))).size).toBe(1);
    expect(three.filter((worker) => !two.includes(worker))).toHaveLength(moved.length);
    expect(Math.abs(moved.length - KEYS.length / 3)).toBeLessThan(15);

    const { journal, held } = await hold(pool, moved[0]);
    const waiting = workersOf(pool);
    pool.configure({ maxThreads: 2 });
    expect(await waiting).toEqual(two);
    journal.open();
    expect(await held).toBe('held released');
  });

  test('a task that waits for its worker needs room in the queue, and makes the pool no larger', async () => {
    const pool = create({ coreThreads: 1, maxThreads: 3, queueCapacity: 2, rejection: 'discard-oldest' });
    const { journal } = await hold(pool, 'a');
    const futures = range(3).map((n) => pool.submit(jobs.echo(n), { affinity: 'a' }));
    expect(futures.map(({ state }) => state)).toEqual(['cancelled', 'queued', 'queued']);
    expect(pool.stats()).toMatchObject({ poolSize: 1, rejected: 1 });
    expect(await pool.submit(jobs.echo('free'))).toBe('free');
    const put = pool.put(jobs.echo(3), { affinity: 'a' });
    journal.open();
    expect(await Promise.all([futures[1], futures[2], (await put).future])).toEqual([1, 2, 3]);
  });

  test('a key passes its turn to a worker that has yet to start, and a retry comes back to the same one', async () => {
    const pool = create({ coreThreads: 0, maxThreads: 2 });
    const workers = await Promise.all(
      KEYS.slice(0, 12).map((affinity) => pool.submit(jobs.worker(), { affinity, key: 1 })),
    );
    expect(new Set(workers).size).toBe(2);
    const journal = new Journal();
    const retry = { attempts: 8, delayMs: 0 };
    await expect(pool.submit(jobs.noteWorkerAndFail(journal.path), { affinity: KEYS[0], retry })).rejects.toThrow();
    expect(journal.lines).toEqual(range(8).map(() => workers[0]));
    expect(() => pool.submit(jobs.echo(0), { affinity: {} as never })).toThrow('affinity must be a string or a number');
  });
}
