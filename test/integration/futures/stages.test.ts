import {
  CancellationError,
  CompletableFuture,
  ForkJoinPool,
  FutureTask,
  RejectedExecutionError,
  ThreadPoolExecutor,
  TimeoutError,
} from 'forkline';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { stoppedAfterTest } from '../../support/pool.js';
import { gated, Turnstile } from '../../support/turnstile.js';

const pool = new ThreadPoolExecutor({ threads: 2 });
const closed = new ThreadPoolExecutor();
closed.shutdown();
afterAll(() => pool.close());

const sourceError = new Error('source');
const outcome = (future) =>
  future.then(
    (value) => ({ value }),
    (error) => ({ error: error.message }),
  );

// `good` and `bad` are the callback's arguments when the source succeeds with 1 or fails; null if it is not called.
const SINGLE = { good: [1], bad: null };
const NO_VALUES = { good: [], bad: null };
const ALWAYS = { good: [1, undefined], bad: [undefined, sourceError] };
const ON_FAILURE = { good: null, bad: [sourceError] };
const METHODS = [
  { name: 'thenApply', ...SINGLE, gives: 'made' },
  { name: 'thenAccept', ...SINGLE },
  { name: 'thenRun', ...NO_VALUES },
  { name: 'thenCompose', ...SINGLE, gives: 'made' },
  { name: 'thenCombine', other: 'both', good: [1, 2], bad: null, gives: 'made' },
  { name: 'thenAcceptBoth', other: 'both', good: [1, 2], bad: null },
  { name: 'runAfterBoth', other: 'both', ...NO_VALUES },
  { name: 'applyToEither', other: 'either', ...SINGLE, gives: 'made' },
  { name: 'acceptEither', other: 'either', ...SINGLE },
  { name: 'runAfterEither', other: 'either', ...NO_VALUES },
  { name: 'handle', ...ALWAYS, gives: 'made' },
  { name: 'whenComplete', ...ALWAYS, gives: 1 },
  { name: 'exceptionally', ...ON_FAILURE, gives: 'made' },
  { name: 'exceptionallyCompose', ...ON_FAILURE, gives: 'made' },
];

describe.each(METHODS)('$name', ({ name, other, good, bad, gives }) => {
  const wrap = name.endsWith('Compose') ? CompletableFuture.completedFuture : (value) => value;
  const modes = [
    { suffix: '', succeeds: () => wrap('made'), fails: () => expect.fail('early'), message: /early/ },
    { suffix: '', succeeds: async () => 'made', fails: () => Promise.reject(new Error('late')), message: /late/ },
    { suffix: 'Async', succeeds: () => gated.echo('made'), fails: () => gated.fail('task'), message: /task/ },
  ];

  function build(suffix, source, callback, executor = pool) {
    const partner = other === 'both' ? CompletableFuture.completedFuture(2) : new CompletableFuture();
    return source[name + suffix](...(other ? [partner] : []), callback, ...(suffix ? [executor] : []));
  }

  test('for every outcome of source and callback, added before or after, plain or async', async () => {
    const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warnings.mockRestore());
    for (const { suffix, succeeds, fails, message } of modes) {
      for (let bits = 0; bits < 8; bits++) {
        const [sourceFails, callbackFails, addedLate] = [bits & 1, bits & 2, bits & 4];
        const source = new CompletableFuture();
        const settle = () => (sourceFails ? source.completeExceptionally(sourceError) : source.complete(1));
        const callback = vi.fn(callbackFails ? fails : succeeds);
        if (addedLate) settle();
        const stage = build(suffix, source, callback);
        if (!addedLate) expect([stage.state, callback.mock.calls.length, settle()]).toEqual(['pending', 0, true]);

        const args = sourceFails ? bad : good;
        expect(callback.mock.calls).toStrictEqual(args ? [args] : []);
        const passedOn = sourceFails ? { error: 'source' } : { value: 1 };
        const own = callbackFails ? { error: expect.stringMatching(message) } : { value: gives };
        expect(await outcome(stage)).toEqual(!args || (sourceFails && name === 'whenComplete') ? passedOn : own);
      }
    }
  });

  test('a cancelled source is a failure, and no cancellation, to the stage', async () => {
    const source = new CompletableFuture();
    const callback = vi.fn(modes[0].succeeds);
    const stage = build('', source, callback);
    source.cancel();
    if (bad) expect(callback.mock.calls[0].at(-1)).toBeInstanceOf(CancellationError);
    expect(stage.state).toBe(bad && name !== 'whenComplete' ? 'succeeded' : 'failed');
  });

  test('an executor that refuses the task fails the stage', () => {
    const source = good ? CompletableFuture.completedFuture(1) : CompletableFuture.failedFuture(sourceError);
    expect(build('Async', source, modes[2].succeeds, closed).exceptionNow()).toBeInstanceOf(RejectedExecutionError);
  });

  test('a missing callback or a wrong executor throws at once', () => {
    expect(() => build('', new CompletableFuture(), null)).toThrow(/callback must be a function/);
    expect(() => build('Async', new CompletableFuture(), null)).toThrow(/callback must be a function/);
    expect(() => build('Async', new CompletableFuture(), String, {} as never)).toThrow(/submit method/);
  });

  if (other === 'both') {
    test("it waits for both even after a failure, and prefers this stage's error", () => {
      const [left, right] = [new CompletableFuture(), new CompletableFuture()];
      const stage = left[name](right, String);
      right.completeExceptionally(new Error('right'));
      expect(stage.isDone()).toBe(false);
      left.completeExceptionally(sourceError);
      expect(stage.exceptionNow()).toBe(sourceError);
    });
  }

  if (other === 'either') {
    test('the other stage can win, once, and the loser is let go', async () => {
      const loser = new CompletableFuture();
      const callback = vi.fn();
      await loser[name](Promise.resolve(1), callback);
      expect(loser.getNumberOfDependents()).toBe(0);
      loser.complete(2);
      expect(callback.mock.calls).toEqual([good]);
    });
  }
});

describe('mistakes in a callback', () => {
  const one = CompletableFuture.completedFuture(1);

  test('thenCompose needs a future, and an async stage a task', async () => {
    await expect(one.thenCompose(gated.echo as never)).rejects.toThrow(/Submit the task to an executor first/);
    await expect(one.thenApplyAsync(String as never, pool)).rejects.toThrow(/must be a Task, but it is '1'/);
  });

  test('a stage that waits for itself fails', () => {
    const source = new CompletableFuture();
    const stage = source.thenCompose(() => stage);
    source.complete(1);
    expect(stage.exceptionNow()).toBeInstanceOf(TypeError);
  });
});

describe('tasks behind a future', () => {
  test('they run on a thread, by default of the common pool', async () => {
    const stages = [
      CompletableFuture.supplyAsync(gated.thread()),
      CompletableFuture.supplyAsync(gated.thread, pool),
      new CompletableFuture().completeAsync(gated.thread()),
      CompletableFuture.completedFuture(0).thenApplyAsync(gated.thread),
    ];
    const here = await FutureTask.deferred(gated.thread());
    for (const threadId of await Promise.all(stages)) expect(threadId).toBeGreaterThan(here);
    expect(await CompletableFuture.runAsync(gated.thread(), pool).thenRunAsync(gated.thread())).toBeUndefined();
    expect(ForkJoinPool.commonPool().stats().succeeded).toBe(4);
  });

  test('supplyAsync throws as submit does, and passes options on', async () => {
    expect(() => CompletableFuture.supplyAsync(gated.thread(), closed)).toThrow(RejectedExecutionError);
    const slow = CompletableFuture.supplyAsync(new Turnstile().pass(), pool, { timeoutMs: 5 });
    await expect(slow).rejects.toBeInstanceOf(TimeoutError);
  });

  test('a stage shows the state and the reports of its task, and cancel(true) interrupts it', async () => {
    const gate = new Turnstile();
    const source = new CompletableFuture();
    const stage = source.thenApplyAsync(() => gate.pass(), pool);
    const updates = stage.updates();
    source.complete(1);
    expect((await updates.next()).value).toBe('waiting');
    expect([stage.state, stage.cancel(true), stage.latest]).toEqual(['running', true, 'waiting']);
    await gate.until('left');
  });

  test('a queued task never runs once its future is settled some other way', async () => {
    const paused = stoppedAfterTest(new ThreadPoolExecutor({ threads: 1 }));
    paused.pause();
    const gate = new Turnstile();
    const future = CompletableFuture.supplyAsync(gate.count(), paused).completeAsync(gate.count(), paused);
    expect([future.state, future.complete(9)]).toEqual(['queued', true]);
    await paused.close();
    expect([gate.entered, paused.stats().cancelled, future.resultNow()]).toEqual([0, 2, 9]);
  });

  test('shutdownNow cancels the future, and fails its dependents', () => {
    const doomed = stoppedAfterTest(new ThreadPoolExecutor({ threads: 1 }));
    const future = CompletableFuture.supplyAsync(new Turnstile().pass(), doomed);
    const dependent = future.thenApply(String);
    doomed.shutdownNow();
    expect([future.state, dependent.state]).toEqual(['cancelled', 'failed']);
  });

  test('delayedExecutor waits before it submits, and reports a refusal', async () => {
    const start = performance.now();
    expect(await CompletableFuture.supplyAsync(gated.echo(1), CompletableFuture.delayedExecutor(20, pool))).toBe(1);
    expect(performance.now() - start).toBeGreaterThanOrEqual(20);
    const refused = CompletableFuture.delayedExecutor(0, closed).submit(gated.echo(1));
    await expect(refused).rejects.toBeInstanceOf(RejectedExecutionError);
  });

  test('while delayedExecutor waits, the stage is scheduled and its signal cancels it', () => {
    const controller = new AbortController();
    const later = CompletableFuture.delayedExecutor(3_600_000, pool);
    const stage = CompletableFuture.supplyAsync(gated.echo(1), later, { signal: controller.signal });
    const whileWaiting = stage.state;
    controller.abort();
    expect([whileWaiting, stage.state]).toEqual(['scheduled', 'cancelled']);
  });

  test('an executor returns the FutureTask it is given, and its result goes through set', async () => {
    class Doubled extends FutureTask<number> {
      override set(value: number) {
        super.set(2 * value);
      }
    }
    const gate = new Turnstile();
    const future = new Doubled(gate.pass(21));
    expect(pool.submit(future) === future).toBe(true);
    await future.run();
    gate.open();
    expect([await future, gate.entered]).toEqual([42, 1]);
  });

  test('a FutureTask that runs its task here interrupts it on cancel(true)', async () => {
    const gate = new Turnstile();
    const future = new FutureTask(gate.pass());
    const run = future.run();
    await gate.until('entered');
    future.cancel(true);
    await run;
    expect([gate.left, future.latest]).toEqual([1, 'waiting']);
  });
});

test('an error of whenComplete that gives way to that of its source is a warning', async () => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());
  const stage = CompletableFuture.failedFuture(new Error('source')).whenComplete(() => expect.fail('callback'));
  await expect(stage).rejects.toThrow('source');
  expect(warnings).toHaveBeenCalledWith('The callback of whenComplete threw: callback', expect.anything());
});

test('a delayed executor takes the arguments as they are at the submission', async () => {
  const list = [1];
  const future = CompletableFuture.delayedExecutor(1, pool).submit(gated.echo(list));
  list.push(2);
  expect(await future).toEqual([1]);
});
