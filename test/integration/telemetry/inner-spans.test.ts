import { context, createTraceState, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AlwaysOffSampler, SamplingDecision } from '@opentelemetry/sdk-trace-base';
import { taskModule } from 'forkline';
import { expect, onTestFinished, test } from 'vitest';
import type { TaskFacts } from '../../../packages/core/src/telemetry/facts.js';
import { observe } from '../../../packages/core/src/telemetry/registry.js';
import { fixture } from '../../support/fixtures.js';
import { poolForTest } from '../../support/pool.js';
import { idOf, msOf, parentOf, recordSpans } from '../../support/tracing.js';

const traced = taskModule(fixture('traced.mjs'));
const REMOTE = { traceId: 'ab'.repeat(16), spanId: 'cd'.repeat(8), traceFlags: 1 };

function settledTasks() {
  const tasks: TaskFacts[] = [];
  onTestFinished(observe({ taskSettled: (_, task) => void tasks.push(task) }));
  return tasks;
}

function asTenant<T>(parent, run: () => T) {
  const withBaggage = propagation.setBaggage(context.active(), propagation.createBaggage({ tenant: { value: 'é 1' } }));
  return context.with(parent ? trace.setSpanContext(withBaggage, parent) : withBaggage, run);
}

test('tasks that share a thread keep their own spans, with the ids that they saw', async () => {
  const pool = poolForTest({ tasksPerThread: 4 });
  // The module gets its tracer before there is any provider.
  await pool.submit(traced.echo(1));
  const { one, all, idsAtStart } = recordSpans();
  const settled = settledTasks();
  const futures = [0, 1, 2, 3].map((label) => pool.submit(traced.nested(label)));

  for (const [label, seen] of (await Promise.all(futures)).entries()) {
    const task = all('traced.nested').find((span) => span.attributes['forkline.task.id'] === futures[label].id);
    const [outer, inner] = [one(`outer ${label}`), one(`inner ${label}`)];
    expect({ outer: idOf(outer), inner: idOf(inner) }).toEqual(seen);
    expect(idsAtStart).toContain(seen.inner);
    expect([parentOf(inner), parentOf(outer)]).toEqual([seen.outer, idOf(task)]);
    expect(inner.spanContext().traceId).toBe(task.spanContext().traceId);
    expect(inner.instrumentationScope).toMatchObject({ name: 'traced-tasks', version: '1.2.3' });
    const times = [task.startTime, outer.startTime, inner.startTime, inner.endTime, outer.endTime, task.endTime];
    expect(times.map(msOf)).toEqual(times.map(msOf).sort((a, b) => a - b));

    const facts = settled.find(({ future }) => future === futures[label]);
    expect(facts.trace).toMatchObject({ spanId: idOf(task), droppedSpans: 0 });
    expect(facts.trace.spans).toMatchObject([
      { spanId: seen.inner, parentSpanId: seen.outer, threadId: facts.threadId, failed: false },
      { spanId: seen.outer, startedAt: expect.toSatisfy((at) => at >= facts.startedAt && at < facts.endedAt) },
    ]);
  }
});

test('a span arrives with its kind, attributes, events, links, status and given times', async () => {
  const { one } = recordSpans();
  const start = Date.UTC(2024, 0, 1);
  await poolForTest().submit(traced.detailed(REMOTE, start));
  const span = one('query');
  expect(span.attributes).toEqual({ rows: 2, tags: ['a', 'b'], 'thread.id': expect.any(Number) });
  expect(span).toMatchObject({
    kind: SpanKind.CLIENT,
    status: { code: SpanStatusCode.ERROR, message: 'gave up' },
    links: [{ context: REMOTE }],
    events: [
      { name: 'parsed', attributes: { bytes: 10 } },
      { name: 'exception', attributes: { 'exception.type': 'TypeError', 'exception.message': 'bad row' } },
    ],
  });
  expect([span.startTime, span.events[0].time, span.endTime].map(msOf)).toEqual([start, start + 1, start + 5]);
});

test("task code can annotate its task's span, but not end it", async () => {
  const { one } = recordSpans();
  await poolForTest().submit(traced.annotate());
  expect(one('traced.annotate')).toMatchObject({
    attributes: { pages: 3, 'forkline.task.outcome': 'succeeded' },
    events: [{ name: 'loaded' }],
  });
});

test('task code reads baggage, and passes it on with the trace', async () => {
  const { one } = recordSpans();
  const pool = poolForTest();
  const parent = { ...REMOTE, traceState: createTraceState('vendor=7') };
  const seen = await asTenant(parent, () => pool.submit(traced.surroundings()));
  const spanId = idOf(one('traced.surroundings'));
  expect(seen).toEqual({
    spanId,
    isRecording: true,
    tenant: 'é 1',
    headers: { traceparent: `00-${REMOTE.traceId}-${spanId}-01`, tracestate: 'vendor=7', baggage: 'tenant=%C3%A9%201' },
  });
  expect(one('probe').spanContext().traceState?.get('vendor')).toBe('7');
  expect((await pool.submit(traced.surroundings())).tenant, 'the next task on that thread').toBeUndefined();
});

test('an unsampled task records nothing, and still has its baggage and its trace', async () => {
  const { spans } = recordSpans({ sampler: new AlwaysOffSampler() });
  const pool = poolForTest();
  expect(await asTenant(REMOTE, () => pool.submit(traced.surroundings()))).toMatchObject({
    isRecording: false,
    tenant: 'é 1',
    headers: { traceparent: expect.stringMatching(`^00-${REMOTE.traceId}-.{16}-00$`) },
  });
  expect(await asTenant(undefined, () => pool.submit(traced.surroundings()))).toMatchObject({ tenant: 'é 1' });
  expect(await pool.submit(traced.surroundings())).toMatchObject({
    headers: { traceparent: expect.stringMatching(/-00$/) },
    isRecording: false,
  });
  expect(spans).toEqual([]);
});

test('a span that is recorded but not sampled has such children', async () => {
  const { one } = recordSpans({ sampler: { shouldSample: () => ({ decision: SamplingDecision.RECORD }) } });
  await poolForTest().submit(traced.manySpans(1));
  expect(one('step').spanContext().traceFlags).toBe(0);
});

test('a root span in task code begins the trace that it saw', async () => {
  const { one } = recordSpans();
  const traceId = await poolForTest().submit(traced.newTrace());
  expect([one('detached').spanContext().traceId, parentOf(one('detached'))]).toEqual([traceId, undefined]);
  expect(one('traced.newTrace').spanContext().traceId).not.toBe(traceId);
});

test('a bound function keeps its context', async () => {
  recordSpans();
  expect(await poolForTest().submit(traced.bound())).toBe(true);
});

test.each(['manySpans', 'manySpansLater'])('spans past the limit are counted, in %s', async (name) => {
  const { one, all } = recordSpans();
  const settled = settledTasks();
  await poolForTest().submit(traced[name](5_000));
  expect(all('step')).toHaveLength(1_000);
  expect(one(`traced.${name}`).attributes['forkline.dropped_spans']).toBe(4_000);
  expect([settled[0].trace?.spans.length, settled[0].trace?.droppedSpans]).toEqual([1_000, 4_000]);
});

test("an SDK that task code sets up on its thread is left in charge there, under the task's span", async () => {
  const { one, all } = recordSpans();
  const seen = await poolForTest().submit(traced.withOwnSdk());
  expect(seen).toEqual({ registered: true, parents: [idOf(one('traced.withOwnSdk'))] });
  expect(all('own')).toEqual([]);
});

test('so is one that was loaded before the thread started', async () => {
  const { one, all } = recordSpans();
  const pool = poolForTest({ worker: { execArgv: ['--require', fixture('preloaded-sdk.cjs')] } });
  await pool.submit(traced.manySpans(1));
  const parents = await pool.submit(taskModule(fixture('preloaded-sdk.cjs')).parents());
  expect(parents).toEqual([idOf(one('traced.manySpans'))]);
  expect(all('step')).toEqual([]);
});

test.each(['return', 'throw', 'exit', 'hang'])(
  'spans left open by a task that goes on to %s are marked',
  async (then) => {
    const { one } = recordSpans();
    const pool = poolForTest({ interruptGraceMs: 0 });
    const future = pool.submit(traced.leaveOpen(then));
    if (then === 'hang') await expect.poll(() => future.latest && future.cancel(true)).toBe(true);
    await Promise.allSettled([future, pool.close()]);
    const marks = ['outer', 'inner', 'closed'].map((name) => one(name).attributes['forkline.unfinished']);
    expect(marks).toEqual([true, true, undefined]);
    expect([one('outer').attributes.order, parentOf(one('inner'))]).toEqual([7, idOf(one('outer'))]);
  },
);

test("an SDK on the task's thread gets its open spans too", async () => {
  recordSpans();
  const pool = poolForTest({ worker: { execArgv: ['--require', fixture('preloaded-sdk.cjs')] } });
  await pool.submit(traced.leaveOpen('return'));
  expect(await pool.submit(taskModule(fixture('preloaded-sdk.cjs')).unfinished())).toEqual(['inner', 'outer']);
});
