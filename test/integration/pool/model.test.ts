import { setTimeout as delay } from 'node:timers/promises';
import type { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { type Future, RejectedExecutionError, ThreadPoolExecutor, type ThreadPoolOptions } from 'forkline';
import { expect, test } from 'vitest';
import { expectCountsAddUp, sharedWords, tasks } from '../../support/pool.js';
import { volume } from '../../support/volume.js';

const MOST_TASKS = 4096;

/** What the model knows of one accepted task. */
interface Entry {
  readonly id: number;
  readonly future: Future<unknown>;
  readonly kind: string;
  readonly key?: string;
  readonly timeoutMs?: number;
  settlements: number;
  mustBeCancelled?: boolean;
  mustNotRun?: boolean;
}

const pick = fc.nat(1000);
const optional = <T>(...values: T[]) => fc.constantFrom(undefined, undefined, ...values);
const submission = fc.record({
  kind: fc.constantFrom('return', 'return', 'return', 'throw', 'sleep', 'sleep', 'busy'),
  count: fc.constantFrom(1, 1, 3, 40),
  ballast: fc.constantFrom(0, 0, 500, 50_000),
  options: fc.record({ priority: optional(1, -1), key: optional('a', 'b'), timeoutMs: optional(1, 60_000) }),
});
const step = (weight: number, name: string, argument: fc.Arbitrary<unknown> = fc.constant(0)) => ({
  weight,
  arbitrary: fc.tuple(fc.constant(name), argument),
});
const steps = fc.array(
  fc.oneof(
    step(24, 'submit', submission),
    step(1, 'submit', fc.constant({ kind: 'exit', count: 1, ballast: 0, options: {} })),
    step(8, 'cancel', fc.tuple(pick, fc.boolean())),
    step(4, 'remove', pick),
    step(8, 'wait', pick),
    step(2, 'configure', fc.tuple(fc.nat(2), fc.nat(2), fc.constantFrom(0, 5, Infinity))),
    step(2, 'kill', pick),
    step(1, 'pause'),
    step(3, 'resume'),
  ),
  { minLength: 20, maxLength: 80, size: 'max' },
);
const poolOptions = fc.record({
  threads: fc.integer({ min: 1, max: 3 }),
  tasksPerThread: fc.constantFrom(1, 1, 3),
  queueCapacity: optional(10),
  rejection: fc.constantFrom('abort', 'discard', 'discard-oldest'),
  interruptGraceMs: fc.constantFrom(0, 1000),
  beforeExecute: optional(() => {}),
});

/** Drives a real pool, and records what must be true of it at the end. */
class Run {
  readonly pool: ThreadPoolExecutor;
  readonly workers: Worker[] = [];
  readonly entries: Entry[] = [];
  /** A clock, and then for each task how often it started and when. */
  readonly marks = sharedWords(2 * (MOST_TASKS + 1));
  isPaused = false;
  hasLostThreads: boolean;

  constructor(readonly options: ThreadPoolOptions) {
    this.pool = new ThreadPoolExecutor(options);
    this.hasLostThreads = options.interruptGraceMs === 0 && options.tasksPerThread > 1;
  }

  recent(index: number): Entry | undefined {
    return this.entries.at(-1 - (index % Math.min(this.entries.length, 50)));
  }

  submit({ kind, count, ballast, options }) {
    this.hasLostThreads ||= kind === 'exit';
    for (let left = count; left > 0; left--) {
      const id = this.entries.length + 1;
      try {
        const future = this.pool.submit(tasks.act(this.marks, id, kind, 'x'.repeat(ballast)), options);
        const entry: Entry = { id, future, kind, ...options, settlements: 0, mustNotRun: future.isCancelled() };
        future._listen(() => entry.settlements++);
        this.entries.push(entry);
      } catch (error) {
        expect([error, this.options.rejection]).toEqual([expect.any(RejectedExecutionError), 'abort']);
      }
    }
  }

  cancel([index, interrupts]) {
    const entry = this.recent(index);
    if (!entry) return;
    const wasDone = entry.future.isDone();
    expect(entry.future.cancel(interrupts)).toBe(!wasDone);
    entry.mustBeCancelled ||= !wasDone;
  }

  remove(index: number) {
    const entry = this.recent(index);
    if (entry && this.pool.remove(entry.future)) Object.assign(entry, { mustBeCancelled: true, mustNotRun: true });
  }

  async wait(index: number) {
    await (this.isPaused || index % 2 ? delay(index % 3) : Promise.allSettled([this.recent(index)?.future]));
  }

  configure([coreThreads, more, queueCapacity]) {
    this.pool.configure({ coreThreads, maxThreads: Math.max(1, coreThreads + more), queueCapacity, keepAliveMs: 50 });
  }

  kill(index: number) {
    const alive = this.workers.filter((worker) => worker.threadId > 0);
    this.hasLostThreads = true;
    void alive[index % alive.length]?.terminate();
  }

  pause() {
    this.pool.pause();
    this.isPaused = true;
  }

  resume() {
    this.pool.resume();
    this.isPaused = false;
  }

  shutdownNow() {
    for (const task of this.pool.shutdownNow()) {
      Object.assign(this.entries[(task.args[1] as number) - 1], { mustBeCancelled: true, mustNotRun: true });
    }
    expect(this.entries.every((entry) => entry.future.isDone())).toBe(true);
  }

  /** The states in which the model allows `entry` to end. */
  endsOf(entry: Entry, wasStopped: boolean): unknown[] {
    if (entry.mustBeCancelled) return ['cancelled'];
    return [
      entry.kind === 'throw' ? `threw ${entry.id}` : `gave ${entry.id}`,
      entry.timeoutMs === 1 && 'TimeoutError',
      this.hasLostThreads && 'WorkerLostError',
      (wasStopped || this.options.rejection !== 'abort') && 'cancelled',
    ];
  }

  verify(wasStopped: boolean) {
    const counts = { succeeded: 0, failed: 0, cancelled: 0 };
    const lastStarts = new Map<string, number>();
    for (const entry of this.entries) {
      const { id, future, key } = entry;
      const [starts, startedAt] = this.marks.subarray(2 * id);
      expect(entry.settlements).toBe(1);
      expect(this.endsOf(entry, wasStopped)).toContain(endOf(future));
      expect(entry.mustNotRun ? [0] : future.state === 'succeeded' ? [1] : [0, 1]).toContain(starts);
      counts[future.state]++;
      if (key === undefined || startedAt === 0) continue;
      expect(startedAt).toBeGreaterThan(lastStarts.get(key) ?? 0);
      lastStarts.set(key, startedAt);
    }
    expect(this.pool.stats()).toMatchObject({ ...counts, submitted: this.entries.length, poolSize: 0 });
  }
}

function endOf(future: Future<unknown>) {
  if (future.state === 'succeeded') return `gave ${future.resultNow()}`;
  if (future.state !== 'failed') return future.state;
  const error = future.exceptionNow();
  return error instanceof Error ? error.name : `threw ${error}`;
}

test('whatever is done to a pool, every future settles once, no task runs twice and the counts add up', async () => {
  const holds = fc.asyncProperty(poolOptions, steps, fc.boolean(), async (options, all, stops) => {
    const run = new Run(options);
    const keep = (worker: Worker) => run.workers.push(worker);
    process.on('worker', keep);
    try {
      for (const [name, argument] of all) {
        await run[name](argument);
        expectCountsAddUp(run.pool);
      }
      if (stops) run.shutdownNow();
      else run.pool.shutdown();
      expect(await run.pool.awaitTermination(30_000)).toBe(true);
      run.verify(stops);
    } finally {
      process.off('worker', keep);
      run.pool.shutdownNow();
    }
  });
  const { FUZZ_SEED = 1, FUZZ_RUNS = volume(8, 20) } = process.env;
  // Threads do not replay, so shrinking a failure would mostly lose it.
  await fc.assert(holds, { seed: Number(FUZZ_SEED), numRuns: Number(FUZZ_RUNS), endOnFailure: true });
}, 600_000);
