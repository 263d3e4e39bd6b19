import { AsyncLocalStorage } from 'node:async_hooks';
import { CancellationError, RejectedExecutionError, ThreadPoolExecutor, TimeoutError } from 'forkline';
import { describe, expect, test, vi } from 'vitest';
import { Log, occupy, range, stoppedAfterTest, tasks } from '../../support/pool.js';
import { recordSpans } from '../../support/tracing.js';
import { gated, Turnstile } from '../../support/turnstile.js';

const newPool = (options = {}) => stoppedAfterTest(new ThreadPoolExecutor({ threads: 2, ...options }));
const echo = (item: unknown) => gated.echo(item);

async function drain(results: AsyncIterable<unknown>, into: unknown[] = []) {
  for await (const result of results) into.push(result);
  return into;
}

function counter(kind: string, length = Infinity, error?: Error) {
  const source = { read: 0, closed: false, items: {} as Iterable<number> | AsyncIterable<number> };
  function* numbers() {
    try {
      while (source.read < length) yield source.read++;
      if (error) throw error;
    } finally {
      source.closed = true;
    }
  }
  async function* later() {
    yield* numbers();
  }
  source.items = kind === 'sync' ? numbers() : later();
  return source;
}

describe.each(['sync', 'async'])('over a %s source', (kind) => {
  test.each([Infinity, 3, 0])('gives every result once, with a queue of %d', async (queueCapacity) => {
    const pool = newPool({ queueCapacity });
    const expected = Array.from({ length: 1500 }, (_, index) => 2 * index);
    const toTask = (item, index) => gated.echo(item + index);
    const [ordered, unordered] = await Promise.all([
      drain(pool.map(counter(kind, 1500).items, toTask)),
      drain(pool.map(counter(kind, 1500).items, toTask, { ordered: false })),
    ]);
    expect(ordered).toEqual(expected);
    expect(unordered.sort()).toEqual(expected.sort());
    expect([pool.stats().rejected, await drain(pool.map(counter(kind, 0).items, echo))]).toEqual([0, []]);
  });

  test.each([true, false])('reads only a window ahead, and closes the source (ordered: %s)', async (ordered) => {
    const pool = newPool();
    const source = counter(kind);
    const results = pool.map(source.items, echo, { concurrency: 8, ordered });
    expect(source.read).toBe(0);
    await results.next();
    await expect.poll(() => pool.stats().succeeded).toBe(9);
    await results.return?.();
    expect([source.read, source.closed, (await results.next()).done]).toEqual([9, true, true]);
  });

  test.each([Infinity, 1])('a failure ends it and cancels the rest, with a queue of %d', async (queueCapacity) => {
    const pool = newPool({ queueCapacity });
    const [source, gate, seen] = [counter(kind), new Turnstile(), []];
    const results = pool.map(source.items, (item) => [gated.echo('a'), gated.fail('bad')][item] ?? gate.pass());
    await expect(drain(results, seen)).rejects.toThrow('bad');
    await pool.close();
    expect([seen, source.closed, pool.stats().succeeded, pool.stats().rejected]).toEqual([['a'], true, 1, 0]);
  });

  test('an error of the source or the function comes after the results before it', async () => {
    const pool = newPool();
    const [endless, seen] = [counter(kind), []];
    await expect(drain(pool.map(counter(kind, 2, new Error('source')).items, echo), seen)).rejects.toThrow('source');
    const results = pool.map(endless.items, (item) => (item < 2 ? gated.echo(item) : (item as never)));
    await expect(drain(results, seen)).rejects.toThrow(/must be a Task, but it is 2/);
    expect([seen, endless.closed]).toEqual([[0, 1, 0, 1], true]);
  });

  test("tasks are made in the reader's async context", async () => {
    const storage = new AsyncLocalStorage();
    const pool = newPool({ queueCapacity: 2 });
    const read = () => drain(pool.map(counter(kind, 50).items, () => gated.echo(storage.getStore())));
    const results = await Promise.all(['a', 'b'].map((name) => storage.run(name, read)));
    expect(results.map((values) => [...new Set(values)])).toEqual([['a'], ['b']]);
  });
});

test('unordered results do not wait for a slow one', async () => {
  const gate = new Turnstile();
  const results = newPool().map([gate.pass('slow'), gated.echo('quick')], (task) => task, { ordered: false });
  expect((await results.next()).value).toBe('quick');
  gate.open();
  expect(await drain(results)).toEqual(['slow']);
});

test('results flow, and the loop can be left, while the source is stalled', async () => {
  async function* stalling() {
    yield 1;
    await new Promise(() => {});
  }
  const results = newPool().map(stalling(), echo);
  expect([await results.next(), await results.return?.()]).toEqual([{ value: 1, done: false }, { done: true }]);
});

test('a shutdown ends it with the refusal, after the accepted items', async () => {
  const pool = newPool();
  const results = pool.map(counter('sync').items, echo, { concurrency: 2 });
  await results.next();
  pool.shutdown();
  const seen = [];
  await expect(drain(results, seen)).rejects.toBeInstanceOf(RejectedExecutionError);
  expect(seen).toEqual([1, 2]);
});

test('priority and attributes hold for each task', async () => {
  const { all } = recordSpans();
  const pool = newPool({ threads: 1 });
  const { gate } = await occupy(pool);
  const log = new Log();
  const earlier = pool.submit(log.task(9));
  const results = drain(pool.map([1, 2], (item) => log.task(item), { priority: 1, attributes: { batch: 7 } }));
  await expect.poll(() => pool.stats().queued).toBe(3);
  gate.open();
  await Promise.all([earlier, results]);
  expect(log.entries).toEqual([1, 2, 9]);
  expect(all('tasks.record').map(({ attributes }) => attributes.batch)).toEqual([7, 7, undefined]);
});

test('timeoutMs and retry hold for each task, also after a wait for room', async () => {
  const pool = newPool({ threads: 1, queueCapacity: 1 });
  const when = vi.fn(() => true);
  const options = { timeoutMs: 20, retry: { attempts: 2, delayMs: 0, when } };
  const results = pool.map([0, 0, 0, 60_000], (ms) => (ms ? tasks.nap(ms) : echo(ms)), options);
  await expect(drain(results)).rejects.toBeInstanceOf(TimeoutError);
  expect(when).toHaveBeenCalledWith(expect.any(TimeoutError));
});

test('a signal cancels what is in flight, closes the source and ends the loop', async () => {
  const pool = newPool({ threads: 1 });
  await occupy(pool);
  const controller = new AbortController();
  const source = counter('sync');
  const results = drain(pool.map(source.items, echo, { signal: controller.signal, concurrency: 3 }));
  await expect.poll(() => pool.stats().queued).toBe(3);
  controller.abort('enough');
  expect(pool.stats()).toMatchObject({ queued: 0, cancelled: 3 });
  await expect(results).rejects.toMatchObject({ name: 'CancellationError', cause: 'enough' });
  expect(source).toMatchObject({ read: 3, closed: true });
  await expect(drain(pool.map(range(3), echo, { signal: controller.signal }))).rejects.toThrow(CancellationError);
  expect(pool.stats().submitted).toBe(4);
});

test('bad arguments throw at once', () => {
  const pool = newPool();
  expect(() => pool.map([], echo, { retry: { attempts: 0 } })).toThrow(/retry.attempts/);
  expect(() => pool.map(5 as never, vi.fn())).toThrow(/items of map must be iterable/);
  expect(() => pool.map([], gated.echo(1) as never)).toThrow(/must be a function/);
  expect(() => pool.map([], echo, { concurrency: 0 })).toThrow(/concurrency/);
  expect(() => pool.map([], echo, { order: false } as never)).toThrow(/"order" is not an option/);
});
