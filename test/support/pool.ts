import { type ExecutorService, type Future, ThreadPoolExecutor, type ThreadPoolOptions, taskModule } from 'forkline';
import { expect, onTestFinished } from 'vitest';
import { fixture } from './fixtures.js';

export const tasks = taskModule(fixture('pool/tasks.mjs'), { name: 'tasks' });

export const sharedWords = (length: number) => new Int32Array(new SharedArrayBuffer(4 * length));

export function expectCountsAddUp(executor: ExecutorService) {
  const { submitted, scheduled, queued, running, succeeded, failed, cancelled } = executor.stats();
  expect(Math.min(scheduled, queued, running)).toBeGreaterThanOrEqual(0);
  expect(scheduled + queued + running + succeeded + failed + cancelled).toBe(submitted);
}

/** Stops `executor` when the test ends, and checks that it terminates with nothing left over. */
export function stoppedAfterTest<E extends ExecutorService>(executor: E): E {
  onTestFinished(async () => {
    executor.shutdownNow();
    expect(await executor.awaitTermination(30_000)).toBe(true);
    expect(executor.stats()).toMatchObject({ scheduled: 0, queued: 0, running: 0, poolSize: 0 });
    expectCountsAddUp(executor);
  });
  return executor;
}

/** A pool of one thread, unless the options give another size. */
export function poolForTest(options: ThreadPoolOptions = {}) {
  const size = options.coreThreads === undefined && options.maxThreads === undefined ? { threads: 1 } : {};
  return stoppedAfterTest(new ThreadPoolExecutor({ ...size, ...options }));
}

/** Holds tasks until it is opened, or the test ends. */
export class Gate {
  /** Whether it is open, and how many tasks have reached it. */
  readonly words = sharedWords(2);

  constructor() {
    onTestFinished(() => this.open());
  }

  get arrivals() {
    return Atomics.load(this.words, 1);
  }

  async reachedBy(count: number) {
    await expect.poll(() => this.arrivals).toBe(count);
  }

  open() {
    Atomics.store(this.words, 0, 1);
    Atomics.notify(this.words, 0);
  }
}

/** Fills `count` threads with tasks that ignore interrupts and end when the gate opens. */
export async function occupy(pool: ExecutorService, count = 1) {
  const gate = new Gate();
  const held = Array.from({ length: count }, () => pool.submit(tasks.hold(gate.words)));
  await gate.reachedBy(count);
  return { gate, held };
}

/** Starts both threads of `pool`, and leaves one of them looking idle while a timer of an ended task blocks it. */
export async function blockOneIdleThread(pool: ExecutorService) {
  const both = await occupy(pool, 2);
  both.gate.open();
  await Promise.all(both.held);
  const gate = new Gate();
  await pool.submit(tasks.blockAfterReturning(gate.words));
  await gate.reachedBy(1);
}

/** Numbers that tasks append, in the order in which they ran. */
export class Log {
  readonly words: Int32Array;

  constructor(capacity = 64) {
    this.words = sharedWords(capacity + 1);
  }

  task(entry: number) {
    return tasks.record(this.words, entry);
  }

  get entries() {
    return [...this.words.subarray(1, 1 + Atomics.load(this.words, 0))];
  }
}

/** What `future` rejects with. */
export const failureOf = (future: PromiseLike<unknown>): Promise<Error & Record<string, unknown>> =>
  Promise.resolve(future).then(
    (value) => expect.fail(`Expected a failure, but got ${value}.`),
    (error) => error,
  );

export async function untilRunning(future: Future<unknown>) {
  await expect.poll(() => future.state).toBe('running');
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);
