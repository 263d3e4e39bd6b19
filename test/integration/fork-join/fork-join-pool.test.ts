import { isDeepStrictEqual } from 'node:util';
import {
  CancellationError,
  CompletableFuture,
  ForkJoinPool,
  SerializationError,
  ThreadPoolExecutor,
  TimeoutError,
  taskModule,
  WorkerLostError,
} from 'forkline';
import { describe, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { arrival, forkJoinPools, logged, raise, shared } from '../../support/fork-join.js';
import { volume } from '../../support/volume.js';

const tasks = taskModule(fixture('fork-join.mjs'));
const open = forkJoinPools();

describe('forks and joins', () => {
  test.each([1, 2, 5])('every style of join gives the answer with parallelism %i', async (parallelism) => {
    const pool = open({ parallelism });
    const styles = [tasks.fib, tasks.fibAwaited, tasks.fibAll, tasks.fibBatch];
    expect(await Promise.all(styles.map((style) => pool.invoke(style(19))))).toEqual([4181, 4181, 4181, 4181]);
    // fib(19) makes 6,764 calls that split, and the last two styles fork both halves.
    expect(pool.stats()).toMatchObject({ kind: 'fork-join', succeeded: 4, forks: 6 * 6764 });
  });

  test.each([true, false])('more forks than the deque can offer are joined, oldest first: %s', async (oldestFirst) => {
    expect(await open().invoke(tasks.wide(20_000, oldestFirst))).toBe((20_000 * 19_999) / 2);
  });

  test('with more threads than cores, each fork runs exactly once', async () => {
    const pool = open({ parallelism: 6 });
    const size = 20_000;
    let rounds = 0;
    while (rounds < volume(2, 8) || pool.stats().steals < volume(50, 200)) {
      const trees = [shared(size), shared(size)];
      await Promise.all(trees.map((runs, tree) => pool.invoke(tasks.visit(runs, 0, size, 2 * rounds + tree))));
      await pool.awaitQuiescence();
      expect(trees.map((runs) => runs.findIndex((count) => count !== 1))).toEqual([-1, -1]);
      rounds++;
    }
    expect(pool.stats().forks).toBe(2 * rounds * (size - 1));
  });

  test('a fork can be cancelled or taken back, and a join can be repeated', async () => {
    const pool = open({ parallelism: 1 });
    const log = shared(8);
    const answers = await pool.invoke(tasks.handleOperations(log));
    expect(answers).toEqual([false, true, true, true, true, false, true, true, false, false, 'CancellationError']);
    await pool.awaitQuiescence();
    expect(logged(log)).toEqual([3]);
  });

  test('invokeAll cancels the rest when one fork throws', async () => {
    const pool = open({ parallelism: 1 });
    const log = shared(8);
    await expect(pool.invoke(tasks.batchWithFailure(log))).rejects.toThrow('three');
    await pool.awaitQuiescence();
    expect(logged(log)).toEqual([]);
  });

  test.each([
    [false, [4, 3, 2, 1]],
    [true, [1, 2, 3, 4]],
  ])('forks that are never joined still run, with asyncMode %s', async (asyncMode, order) => {
    const pool = open({ parallelism: 1, asyncMode });
    const log = shared(8);
    pool.execute(tasks.forkAndForget(log, 4));
    await pool.close();
    expect(logged(log)).toEqual(order);
  });

  test('a task ends before the forks that it left, and quiescence waits for them', async () => {
    const pool = open();
    const flags = shared();
    expect(await pool.invoke(tasks.leaveBlockedFork(flags))).toBe('returned');
    expect(await pool.awaitQuiescence(20)).toBe(false);
    raise(flags);
    expect(await pool.awaitQuiescence()).toBe(true);
  });

  test('the pool terminates though its last fork ends just after the main thread has looked', async () => {
    const pool = open({ parallelism: 1 });
    const flags = shared();
    await pool.invoke(tasks.leaveBlockedFork(flags));
    const { queue, backend } = pool._engine;
    pool.shutdown();
    Object.defineProperty(queue, 'isBusy', {
      get() {
        const answer = backend.isBusy;
        raise(flags);
        while (backend.isBusy);
        return answer;
      },
    });
    expect(await pool.awaitTermination(30_000)).toBe(true);
  });

  test('a function that is no export is refused at the fork', async () => {
    await expect(open().invoke(tasks.forkPrivate())).rejects.toThrow(/fork-join\.mjs exports.*"arrive"/);
  });

  test('a fork outside a fork/join pool says where it belongs', async () => {
    await using pool = new ThreadPoolExecutor({ threads: 1 });
    await expect(pool.submit(tasks.fib(5))).rejects.toThrow('outside a ForkJoinPool');
  });
});

describe('stealing', () => {
  test('forks are stolen while their owner is busy, and each steal is counted as it happens', async () => {
    const pool = open();
    expect(await pool.invoke(tasks.forkThenBlock(shared(), 40))).toBe(40);
    expect(pool.stats()).toMatchObject({ forks: 40, steals: 40 });
    const threads = pool._engine.probe.forkJoin?.().threads ?? [];
    const owner = threads.findIndex((thread) => thread.forks === 40);
    expect(threads[1 - owner].stealsFrom[owner]).toBe(40);
  });

  test('a computation goes on while the main thread is blocked', () => {
    const flags = shared();
    open().execute(tasks.fibThenSignal(25, flags));
    Atomics.wait(flags, 0, 0, 50_000);
    expect(flags[1]).toBe(75_025);
  });

  test('shared memory that a task makes reaches its thieves by reference', async () => {
    expect(await open().invoke(tasks.writeToOwnBuffer())).toBe(true);
  });

  test('a fork whose arguments a copy would change stays on its thread', async () => {
    expect(await open().invoke(tasks.forkUncopyable())).toBe(true);
  });

  test('arguments and results of any size cross whole', async () => {
    const pool = open();
    for (const size of [1, 230, 240, 5000, 600_000]) {
      const value = { text: 'é'.repeat(size), bytes: Buffer.alloc(size, 1), map: new Map([[1n, new Date(5)]]) };
      const back = await pool.invoke(tasks.joinStolen(shared(), 'echo', value));
      expect(isDeepStrictEqual(back, value)).toBe(true);
    }
  });

  test('a stolen fork sees the submitted task as its own, and reports to its future', async () => {
    const pool = open();
    const asked = pool.submit(tasks.joinStolen(shared(), 'id'));
    expect(await asked).toBe(asked.id);
    const reporting = pool.submit(tasks.joinStolen(shared(), 'report', 'half-way'));
    await reporting;
    expect(reporting.latest).toBe('half-way');
  });

  test.each(['joinStolen', 'awaitStolen'])('%s gives the outcome of a stolen fork, sync or async', async (style) => {
    const pool = open();
    const whole = { message: 'over quota', code: 'E_QUOTA', limit: 3, cause: new RangeError('root cause') };
    expect(await pool.invoke(tasks[style](shared(), 'sleep', 5))).toBe('slept');
    await expect(pool.invoke(tasks[style](shared(), 'fail'))).rejects.toMatchObject(whole);
    await expect(pool.invoke(tasks[style](shared(), 'reject'))).rejects.toMatchObject(whole);
    await expect(pool.invoke(tasks[style](shared(), 'function'))).rejects.toThrow(SerializationError);
    expect(pool.stats().threadRestarts).toBe(0);
  });

  test('an error class that the module exports is kept at the join', async () => {
    expect(await open().invoke(tasks.catchStolen(shared()))).toBe(true);
  });
});

describe('stopping a tree', () => {
  test.each([false, true])('cancel(%s) stops the stolen parts too, and no thread is lost', async (interrupt) => {
    const pool = open({ interruptGraceMs: 50_000 });
    const flags = shared();
    const future = pool.submit(tasks.stormEverywhere(flags));
    await arrival(flags);
    await expect.poll(() => pool.stats().forks).toBeGreaterThan(10_000);
    future.cancel(interrupt);
    await expect(future).rejects.toThrow(CancellationError);
    expect(await pool.awaitQuiescence()).toBe(true);
    expect(pool.stats()).toMatchObject({ threadRestarts: 0, activeThreads: 0 });
    expect(await pool.invoke(tasks.fib(20))).toBe(6765);
  });

  test('an interrupt wakes a stolen fork from its sleep', async () => {
    const pool = open({ interruptGraceMs: 50_000 });
    const flags = shared();
    const future = pool.submit(tasks.awaitStolen(flags, 'sleep', Infinity));
    await arrival(flags);
    future.cancel(true);
    await pool.awaitQuiescence();
    expect(pool.stats().threadRestarts).toBe(0);
  });

  test('a thief that ignores a timeout is replaced, and a task on another thread goes on', async () => {
    const pool = open({ parallelism: 3, interruptGraceMs: 300 });
    const [held, flags] = [shared(), shared()];
    const bystander = pool.submit(tasks.meet(held, 0, 2));
    await arrival(held);
    await pool.invoke(tasks.joinStolen(shared(), 'id'));
    await expect(pool.submit(tasks.joinStolen(flags, 'spin'), { timeoutMs: 500 })).rejects.toThrow(TimeoutError);
    await expect.poll(() => pool.stats().threadRestarts).toBeGreaterThan(0);
    raise(held);
    expect(await bystander).toBeTypeOf('number');
  });

  test.each(['joinStolen', 'awaitStolen', 'dieAsOwner'])('a dead thread fails its own root: %s', async (style) => {
    const pool = open({ parallelism: 3 });
    const held = shared();
    const bystander = pool.submit(tasks.meet(held, 0, 2));
    await arrival(held);
    await expect(pool.submit(tasks[style](shared(), 'exit'))).rejects.toThrow(WorkerLostError);
    raise(held);
    await bystander;
    await pool.awaitQuiescence();
    expect(await pool.invoke(tasks.forkThenBlock(shared(), 5))).toBe(5);
  });

  test('shutdownNow ends a fork that has outlived its root', async () => {
    const pool = open({ interruptGraceMs: 10 });
    await pool.invoke(tasks.leaveStolen(shared(), 'spin'));
    pool.shutdownNow();
    expect(await pool.awaitTermination()).toBe(true);
  });

  test('runaway recursion fails its task, and the pool lives on', async () => {
    const pool = open();
    await expect(pool.invoke(tasks.runaway(0))).rejects.toThrow(/call stack/);
    // All that it makes stays alive, so a small young generation would be copied over and over.
    const roomy = open({ parallelism: 1, worker: { resourceLimits: { maxYoungGenerationSizeMb: 384 } } });
    await expect(roomy.invoke(tasks.runawayAwaited(0))).rejects.toThrow('Does the recursion end?');
    expect(await pool.invoke(tasks.fib(20))).toBe(6765);
    await pool.awaitQuiescence();
    expect(pool.stats().threadRestarts).toBe(0);
  });
});

describe('a fork that nobody joins', () => {
  const watched = (options = {}) => {
    const messages: string[] = [];
    return { messages, pool: open({ onError: (error) => messages.push((error as Error).message), ...options }) };
  };

  test.each([1, 2])('has its failure reported, and a flood is summed up, with parallelism %i', async (parallelism) => {
    const { pool, messages } = watched({ parallelism });
    await pool.invoke(tasks.leaveFailures(0));
    await expect.poll(() => messages.toSorted()).toEqual(['failWith left', 'rejectWith left']);
    await pool.invoke(tasks.leaveFailures(2000));
    await pool.close();
    expect(messages.slice(12)).toEqual(['1992 more forks failed, and nobody joined them.']);
  });

  test('has its failure reported if the task is interrupted while it waits for it in vain', async () => {
    const { pool, messages } = watched({ parallelism: 1, interruptGraceMs: 50_000 });
    const flags = shared();
    const future = pool.submit(tasks.waitInVain(flags));
    await arrival(flags);
    future.cancel(true);
    await expect.poll(() => messages).toEqual(['over quota']);
  });

  test("is stopped at its task's timeout", async () => {
    const { pool, messages } = watched({ interruptGraceMs: 10 });
    await pool.invoke(tasks.leaveStolen(shared(), 'id'));
    await pool.invoke(tasks.leaveStolen(shared(), 'spin'), { timeoutMs: 1000 });
    await pool.close();
    expect(messages).toEqual([expect.stringMatching(/leaveStolen.*never joined.*timeoutMs of 1000/)]);
  });

  test('is reported if its thread dies', async () => {
    const { pool, messages } = watched({ parallelism: 1 });
    const flags = shared();
    await pool.invoke(tasks.leaveExiting(flags));
    raise(flags);
    await expect.poll(() => messages).toEqual([expect.stringContaining('exited with code 7')]);
  });
});

describe('the pool', () => {
  test('managedBlock adds spare threads, which go again', async () => {
    const pool = open({ parallelism: 1 });
    expect(new Set(await pool.invoke(tasks.forkMeeting(shared(), 4))).size).toBe(4);
    await expect.poll(() => pool.stats().poolSize).toBe(1);
  });

  test('spare threads stop at their cap', async () => {
    const pool = open({ parallelism: 1, maxSpareThreads: 1 });
    const flags = shared();
    const future = pool.submit(tasks.forkMeeting(flags, 3));
    await expect.poll(() => flags[0]).toBe(2);
    raise(flags);
    await future;
    expect(pool.stats().largestPoolSize).toBe(2);
  });

  test('the common pool runs async stages, and cannot be shut down', async () => {
    const common = ForkJoinPool.commonPool();
    await common.close();
    expect(await CompletableFuture.supplyAsync(tasks.fib(15))).toBe(610);
    expect(common.stats()).toMatchObject({ name: 'common', succeeded: 1, forks: 986 });
    expect(common.isShutdown()).toBe(false);
  });

  test('a bad option names itself', () => {
    expect(() => new ForkJoinPool({ parallelism: 0 })).toThrow('parallelism');
    expect(() => new ForkJoinPool({ threads: 2 } as never)).toThrow('"threads" is not an option');
  });
});
