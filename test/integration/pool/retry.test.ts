import { writeFileSync } from 'node:fs';
import { ForkJoinPool, ScheduledThreadPoolExecutor, TaskScope, taskModule, WorkerLostError } from 'forkline';
import { expect, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { failureOf, occupy, poolForTest, stoppedAfterTest } from '../../support/pool.js';
import { idOf, parentOf, recordSpans } from '../../support/tracing.js';

const retry = { attempts: 3, delayMs: 0 };

test('the waits between attempts double, and a shutdown waits for them', async () => {
  const pool = poolForTest({ retry: { attempts: 3, delayMs: 40 } });
  const journal = new Journal();
  const future = pool.submit(jobs.failUntil(journal.path, 3));
  await pool.close();
  const [first, second, third] = journal.lines.map(Number);
  expect([future.resultNow(), second - first >= 39, third - second >= 79]).toEqual([3, true, true]);
});

test('`when` chooses the failures, and hears of each once', async () => {
  const heard: string[] = [];
  const when = (error: Error) => heard.push(error.name) && error instanceof WorkerLostError;
  const pool = poolForTest({ retry: { ...retry, when }, interruptGraceMs: 60_000 });
  await expect(pool.submit(jobs.exit())).rejects.toThrow(WorkerLostError);
  await expect(pool.submit(jobs.failUntil(new Journal().path, 2))).rejects.toThrow('run 1');
  await failureOf(pool.submit(new Journal().hold(), { timeoutMs: 1 }));
  expect(heard).toEqual(['WorkerLostError', 'WorkerLostError', 'Error', 'TimeoutError']);
  expect(pool.stats().threadRestarts).toBe(3);
});

test('a key keeps its order through the attempts, and goes on when one is cancelled between them', async () => {
  const pool = poolForTest({ threads: 2 });
  const journal = new Journal();
  const first = pool.submit(jobs.failUntil(journal.path, 3), { key: 'k', retry: { attempts: 3, delayMs: 5 } });
  await pool.submit(jobs.note(journal.path, 'next'), { key: 'k' });
  expect([first.resultNow(), journal.lines.indexOf('next')]).toEqual([3, 3]);

  const waits = pool.submit(jobs.raise('no'), { key: 'k', retry: { attempts: 2, delayMs: 600_000 } });
  const behind = pool.submit(jobs.echo(1), { key: 'k' });
  await expect.poll(() => waits.state).toBe('scheduled');
  expect(pool.queuedFutures()).toEqual([behind]);
  waits.cancel();
  expect(await behind).toBe(1);
});

test('each attempt has a span, under the span that submitted the task', async () => {
  const { all, one, inRequest } = recordSpans();
  const pool = poolForTest({ retry });
  const future = inRequest(() => pool.submit(jobs.failUntil(new Journal().path, 2), { attributes: { user: 7 } }));
  await future;
  const spans = all('jobs.failUntil');
  const common = { user: 7, 'forkline.task.id': future.id };
  expect(spans.map(({ attributes }) => attributes)).toMatchObject([
    { ...common, 'forkline.attempt': 1, 'forkline.task.outcome': 'failed' },
    { ...common, 'forkline.attempt': 2, 'forkline.task.outcome': 'succeeded' },
  ]);
  expect(spans.map(parentOf)).toEqual([idOf(one('request')), idOf(one('request'))]);
});

test('shutdownNow does not call a task unstarted that has had an attempt', async () => {
  const pool = poolForTest({ retry: { attempts: 2, delayMs: 600_000 } });
  const future = pool.submit(jobs.raise('no'));
  await expect.poll(() => future.state).toBe('scheduled');
  expect([pool.shutdownNow(), future.state]).toEqual([[], 'cancelled']);
});

test('a task that its caller ran has its next attempt in the pool, and a run of a series has its own', async () => {
  const pool = poolForTest({ queueCapacity: 0, rejection: 'caller-runs', retry });
  const { gate } = await occupy(pool);
  const future = pool.submit(jobs.failUntil(new Journal().path, 2));
  await expect.poll(() => future.state).toBe('queued');
  gate.open();
  expect(await future).toBe(2);

  const scheduler = stoppedAfterTest(new ScheduledThreadPoolExecutor({ threads: 1 }));
  const series = scheduler.scheduleWithFixedDelay(jobs.failUntil(new Journal().path, 3), 0, 600_000, { retry });
  await expect.poll(() => series.runs).toBe(1);
  expect(series.state).toBe('scheduled');
});

test('what could not be given twice is refused', () => {
  const pool = poolForTest({ retry });
  const buffer = new ArrayBuffer(8);
  expect(() => pool.submit(jobs.echo(buffer), { transfer: [buffer] })).toThrow('"retry" cannot go with "transfer"');
  expect(() => pool.stream(jobs.echo([1]), { retry })).toThrow('stream() cannot honour "retry"');
  expect(buffer.byteLength).toBe(8);
  pool.submit(jobs.echo(buffer), { transfer: [buffer], retry: { attempts: 1 } });
  expect(buffer.byteLength).toBe(0);
});

test('a stream is never tried again, so it may transfer on a pool that retries', async () => {
  const buffer = new ArrayBuffer(8);
  const items = poolForTest({ retry }).stream(jobs.echo([buffer]), { transfer: [buffer] });
  expect([buffer.byteLength, (await items.next()).value.byteLength]).toEqual([0, 8]);
});

test('the options of a retry are read at the submission', async () => {
  const reused = { ...retry };
  const future = poolForTest().submit(jobs.failUntil(new Journal().path, 3), { retry: reused });
  reused.attempts = 1;
  expect(await future).toBe(3);
});

test('a scope waits for the attempt that is in the pool, after one that its caller ran', async () => {
  const hooks: string[] = [];
  const pool = poolForTest({
    ...{ queueCapacity: 0, rejection: 'caller-runs', retry, interruptGraceMs: 60_000 },
    beforeExecute: ({ name }) => hooks.push(`before ${name}`),
    afterExecute: ({ name }) => hooks.push(`after ${name}`),
  });
  const { gate } = await occupy(pool);
  const journal = new Journal();
  const scope = new TaskScope(pool);
  scope.submit(jobs.failOnceAndStopSlowly(journal.path));
  gate.open();
  await journal.has('held');
  await scope.close();
  expect(journal.lines).toContain('stopped');
  await pool.close();
  expect(hooks.slice(2)).toEqual(['before jobs.failOnceAndStopSlowly', 'after jobs.failOnceAndStopSlowly']);
});

test('a thread that dies before it starts a later attempt does not use that up', async () => {
  const pool = poolForTest({ retry: { attempts: 2, delayMs: 0 }, beforeExecute() {} });
  const journal = new Journal();
  const module = `${journal.path}.mjs`;
  // The first thread dies in the task, and the second while it loads the module.
  writeFileSync(
    module,
    `import { appendFileSync, statSync } from 'node:fs';
     appendFileSync(${JSON.stringify(journal.path)}, '.');
     const loads = statSync(${JSON.stringify(journal.path)}).size;
     if (loads === 2) process.exit(1);
     export const run = () => (loads === 1 ? process.exit(1) : loads);`,
  );
  expect(await pool.submit(taskModule(module).run())).toBe(3);
});

test('a fork/join pool is not quiescent between attempts, and tries a whole tree again when a thread is lost', async () => {
  const pool = stoppedAfterTest(new ForkJoinPool({ parallelism: 2 }));
  const future = pool.submit(jobs.failUntil(new Journal().path, 2), { retry: { attempts: 2, delayMs: 200 } });
  expect([await pool.awaitQuiescence(), future.state]).toEqual([true, 'succeeded']);
  expect(await pool.submit(jobs.loseThiefOnce(new Journal().path), { retry })).toBe(55);
  expect(pool.stats().threadRestarts).toBe(1);
});
