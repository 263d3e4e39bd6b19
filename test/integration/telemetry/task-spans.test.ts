import { AsyncLocalStorage } from 'node:async_hooks';
import { probeOf } from '@forkline/core/observe';
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { AlwaysOffSampler } from '@opentelemetry/sdk-trace-base';
import { ForkJoinPool, ScheduledThreadPoolExecutor, taskModule } from 'forkline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { monitorForTest } from '../../support/monitor.js';
import { failureOf, occupy, poolForTest, sharedWords, stoppedAfterTest } from '../../support/pool.js';
import { runScript } from '../../support/script.js';
import { idOf, msOf, parentOf, recordSpans } from '../../support/tracing.js';

const traced = taskModule(fixture('traced.mjs'));
const trees = taskModule(fixture('fork-join.mjs'), { name: 'trees' });

test('a task has one span under its caller, with the wait and the run told apart', async () => {
  const pool = poolForTest({ name: 'images' });
  const { gate } = await occupy(pool);
  const { one, inRequest } = recordSpans();
  const future = inRequest(() => pool.submit(traced.nap(20), { attributes: { file: 'a.png' } }));
  await new Promise((resolve) => setTimeout(resolve, 30));
  gate.open();
  await future;

  const span = one('traced.nap');
  expect(span.kind).toBe(SpanKind.INTERNAL);
  expect(span.status.code).toBe(SpanStatusCode.UNSET);
  expect(span.parentSpanContext).toMatchObject(one('request').spanContext());
  expect(span.attributes).toEqual({
    file: 'a.png',
    'code.function.name': 'traced.nap',
    'forkline.args_bytes': 6,
    'forkline.result_bytes': 8,
    'forkline.compute_ms': expect.any(Number),
    'thread.id': probeOf(pool).threads()[0].threadId,
    'forkline.executor': 'images',
    'forkline.task.id': future.id,
    'forkline.task.outcome': 'succeeded',
    'forkline.queue.wait_ms': expect.toSatisfy((ms) => ms > 25),
    'forkline.load_ms': expect.toSatisfy((ms) => ms > 0),
    'forkline.run_ms': expect.toSatisfy((ms) => ms > 15),
    'forkline.settle_ms': expect.any(Number),
  });
  const { 'forkline.queue.wait_ms': wait, 'forkline.load_ms': load, 'forkline.run_ms': run } = span.attributes;
  expect(msOf(span.duration)).toBeCloseTo(
    Number(wait) + Number(load) + Number(run) + Number(span.attributes['forkline.settle_ms']),
    1,
  );
  expect(msOf(span.startTime)).toBeGreaterThan(msOf(one('request').startTime) - 3);
  expect(msOf(span.endTime)).toBeLessThan(Date.now() + 3);
});

test('spans follow the system clock when it is set', async () => {
  const { spans } = recordSpans();
  const pool = poolForTest();
  const realNow = Date.now;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => realNow() + 3_600_000);
  onTestFinished(() => clock.mockRestore());
  const lastLead = () => pool.submit(traced.echo(1)).then(() => msOf(spans[spans.length - 1].startTime) - realNow());
  await expect.poll(lastLead).toBeGreaterThan(3_500_000);
  clock.mockRestore();
  await expect.poll(lastLead).toBeLessThan(3);
});

test.each([
  [undefined, 'RangeError', 'too wide'],
  [42, '_OTHER', '42'],
])('a task that throws %s has an error span', async (thrown, type, message) => {
  const { one } = recordSpans();
  await failureOf(poolForTest().submit(traced.fail(thrown)));
  expect(one('traced.fail')).toMatchObject({
    status: { code: SpanStatusCode.ERROR, message },
    attributes: { 'error.type': type, 'forkline.task.outcome': 'failed' },
    events: [{ name: 'exception', attributes: { 'exception.message': message } }],
  });
});

test('a task cancelled in the queue has a span with no error and no run', async () => {
  const pool = poolForTest();
  await occupy(pool);
  const { one } = recordSpans();
  pool.submit(traced.echo(1)).cancel();
  const { status, attributes } = one('traced.echo');
  expect([status.code, attributes['forkline.task.outcome']]).toEqual([SpanStatusCode.UNSET, 'cancelled']);
  expect(attributes).not.toHaveProperty(['forkline.run_ms']);
});

test('a killed task keeps its span, and those that it had ended', async () => {
  const { one } = recordSpans();
  const pool = poolForTest({ interruptGraceMs: 0 });
  const future = pool.submit(traced.spanThenLoop());
  for await (const _ of future.updates()) future.cancel(true);
  await expect.poll(() => pool.stats().threadRestarts).toBe(1);
  expect(parentOf(one('before the loop'))).toBe(idOf(one('traced.spanThenLoop')));
  expect(one('traced.spanThenLoop').attributes['forkline.run_ms']).toBeGreaterThan(0);
});

test('put keeps the parent while it waits, and callbacks see the context of their caller', async () => {
  const pool = poolForTest({ queueCapacity: 0 });
  const { gate } = await occupy(pool);
  const { one, inRequest } = recordSpans();
  const user = new AsyncLocalStorage();
  const put = inRequest(() => pool.put(traced.echo(1)));
  const seen = user.run('ada', async () => (await put).future.then(() => user.getStore()));
  gate.open();
  expect(await seen).toBe('ada');
  expect(parentOf(one('traced.echo'))).toBe(idOf(one('request')));
});

test('a task that its caller runs has its own span active', async () => {
  const pool = poolForTest({ queueCapacity: 0, rejection: 'caller-runs' });
  await occupy(pool);
  const { one } = recordSpans();
  await pool.submit(traced.manySpans(1));
  expect(parentOf(one('step'))).toBe(idOf(one('traced.manySpans')));
});

test('a sampler that throws is reported and fails no task', async () => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());
  recordSpans({ sampler: Object.assign(new AlwaysOffSampler(), { shouldSample: () => expect.fail('broken') }) });
  expect(await poolForTest().submit(traced.echo(1))).toBe(1);
  expect(warnings.mock.calls[0][0]).toBe('Tracing threw: broken');
});

test('each periodic run is a trace of its own, linked to where it was scheduled', async () => {
  const { one, all, inRequest } = recordSpans();
  const scheduler = stoppedAfterTest(new ScheduledThreadPoolExecutor({ threads: 1 }));
  await inRequest(() => {
    scheduler.scheduleWithFixedDelay(traced.echo(1), 0, 30);
    return scheduler.schedule(traced.nap(0), 1);
  });
  await expect.poll(() => all('traced.echo').length).toBeGreaterThanOrEqual(3);

  const request = one('request').spanContext();
  const runs = all('traced.echo');
  expect(new Set([request, ...runs.map((run) => run.spanContext())].map((ids) => ids.traceId)).size).toBe(
    runs.length + 1,
  );
  for (const run of runs) expect(run).toMatchObject({ parentSpanContext: undefined, links: [{ context: request }] });
  expect(msOf(runs[2].startTime) - msOf(runs[1].endTime), 'a run starts when it is due').toBeGreaterThan(25);
  expect(parentOf(one('traced.nap'))).toBe(request.spanId);
});

test('in fork/join, a stolen subtask has a span below the root', async () => {
  const { one, all } = recordSpans();
  const pool = stoppedAfterTest(new ForkJoinPool({ parallelism: 2 }));
  await pool.invoke(trees.joinStolen(sharedWords(2), 'echo', 1));
  const [root, stolen] = [one('trees.joinStolen'), one('trees.act')];
  expect(stolen.parentSpanContext).toMatchObject({ traceId: root.spanContext().traceId, spanId: idOf(root) });
  expect(stolen.attributes['forkline.fork.stolen']).toBe(true);
  expect(stolen.attributes['thread.id']).not.toBe(root.attributes['thread.id']);

  await failureOf(pool.invoke(trees.awaitStolen(sharedWords(2), 'reject')));
  expect(all('trees.act')[1]).toMatchObject({
    status: { code: SpanStatusCode.ERROR, message: 'over quota' },
    parentSpanContext: { spanId: idOf(one('trees.awaitStolen')) },
  });
});

test('traceForks gives every fork a span under its forker, up to the limit', async () => {
  const { spans } = recordSpans();
  const pool = stoppedAfterTest(new ForkJoinPool({ parallelism: 2, traceForks: true }));
  await pool.invoke(trees.fib(10));
  const forks = pool.stats().forks;
  expect(spans).toHaveLength(1 + forks);
  const ids = new Set(spans.map(idOf));
  expect(spans.filter((span) => ids.has(parentOf(span) ?? ''))).toHaveLength(forks);

  spans.length = 0;
  await pool.invoke(trees.fib(20));
  expect(spans).toHaveLength(1 + 1_000);
});

test('with no SDK, neither thread loads OpenTelemetry', async () => {
  const loaded = 'Object.keys(createRequire(process.cwd() + "/").cache).filter((path) => /opentelemetry/.test(path))';
  const { stdout } = await runScript(`
    import { createRequire } from 'node:module';
    import { ThreadPoolExecutor, taskModule } from 'forkline';
    const tasks = taskModule(${JSON.stringify(fixture('loaded-modules.cjs'))});
    console.log(JSON.stringify([await new ThreadPoolExecutor().submit(tasks.matching('opentelemetry')), ${loaded}]));
  `);
  expect(JSON.parse(stdout)).toEqual([[], []]);
});

test('the time that a result waits for the main thread is in the span and in the record', async () => {
  const { api } = await monitorForTest();
  const { one } = recordSpans();
  const pool = poolForTest();
  const future = pool.submit(traced.echo(1));
  while (probeOf(pool).threads()[0].completed === 0);
  Atomics.wait(sharedWords(1), 0, 0, 100);
  const freeAt = Date.now();
  await future;
  const span = one('traced.echo');
  const { settleMs } = await api.tasks.get.query({ id: future.id });
  expect(Math.min(Number(span.attributes['forkline.settle_ms']), settleMs)).toBeGreaterThan(99);
  expect(msOf(span.endTime)).toBeGreaterThan(freeAt - 3);
});
