// Node 20 can crash if a thread is woken from `Atomics.waitAsync` while it is being freed. That takes thousands of
// endings to meet, so these tests check the condition for it: no wait may be open when a thread ends.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { ForkJoinPool, taskModule, WorkerLostError } from 'forkline';
import { CountDownLatch } from 'forkline/sync';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { poolForTest, sharedWords, stoppedAfterTest } from '../../support/pool.js';

const tasks = taskModule(fixture('pool/open-waits.mjs'));

/** Each gives a pool's one thread a task that stays in hand, and a function that waits for the task's outcome. */
const WAITS = {
  'another task': (options) => outcomeOf(poolForTest({ ...options, tasksPerThread: 2 }).submit(tasks.neverEnd())),
  'its fork/join tree': (options) =>
    outcomeOf(stoppedAfterTest(new ForkJoinPool({ ...options, parallelism: 1 })).submit(tasks.neverEnd())),
  'a latch': (options) => outcomeOf(poolForTest(options).submit(tasks.awaitLatch(new CountDownLatch(1)))),
  'the reader of a stream': (options) => {
    const items = poolForTest(options).stream(tasks.count());
    return async () => {
      for await (const _ of items);
    };
  },
};

function outcomeOf(future) {
  future.catch(() => {});
  return () => future;
}

/** Lets `start` make a pool, and waits until its thread sleeps. `asleep[0]` becomes the count of waits open at its end. */
async function sleepingThread<T>(start: (options) => T) {
  const name = randomUUID();
  const channel = new BroadcastChannel(name);
  const asleep = sharedWords(1).fill(-1);
  const slept = once(channel, 'message');
  const { terminate } = Worker.prototype;
  const spy = vi.spyOn(Worker.prototype, 'terminate').mockImplementation(async function (this: Worker) {
    channel.postMessage('count');
    await vi.waitUntil(() => Atomics.load(asleep, 0) >= 0, { timeout: 30_000, interval: 5 });
    return terminate.call(this);
  });
  onTestFinished(() => {
    spy.mockRestore();
    channel.close();
  });
  const created = once(process, 'worker');
  const started = start({ setup: tasks.watch(name, asleep), interruptGraceMs: 0 });
  const [worker] = await created;
  await slept;
  return { started, worker, channel, asleep };
}

test.each(['another task', 'its fork/join tree', 'the reader of a stream'])(
  'a thread that waits for %s is woken before the application terminates it',
  async (what) => {
    const { started: outcome, worker, asleep } = await sleepingThread(WAITS[what]);
    await worker.terminate();
    expect(asleep[0]).toBe(0);
    await expect(outcome()).rejects.toThrow(WorkerLostError);
  },
);

test('a thread is woken before its pool terminates it', async () => {
  const { started, worker, asleep } = await sleepingThread((options) =>
    poolForTest({ ...options, tasksPerThread: 2 }).submit(tasks.neverEnd()),
  );
  await expect.poll(() => started.state).toBe('running');
  started.cancel(true);
  await once(worker, 'exit');
  expect(asleep[0]).toBe(0);
});

test.each(Object.keys(WAITS).flatMap((what) => ['exit', 'throw'].map((ending) => [what, ending])))(
  'a thread that waits for %s leaves no wait open when it ends by %s',
  async (what, ending) => {
    const { started: outcome, worker, channel, asleep } = await sleepingThread(WAITS[what]);
    channel.postMessage(ending);
    await new Promise((resolve) => worker.once('exit', resolve));
    expect(asleep[0]).toBe(0);
    await expect(outcome()).rejects.toThrow(WorkerLostError);
  },
);
