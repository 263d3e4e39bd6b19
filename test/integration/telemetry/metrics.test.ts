import { ForkJoinPool, ScheduledThreadPoolExecutor, taskModule } from 'forkline';
import { registerMetrics } from 'forkline/prometheus';
import { AggregatorRegistry, Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { failureOf, occupy, poolForTest, range, sharedWords, stoppedAfterTest } from '../../support/pool.js';
import { recordSpans } from '../../support/tracing.js';

const traced = taskModule(fixture('traced.mjs'));

function registryForTest(contentType = Registry.PROMETHEUS_CONTENT_TYPE) {
  const registry = new Registry();
  registry.setContentType(contentType);
  onTestFinished(registerMetrics(registry));
  return registry;
}

/** The value of each series, by its name and labels as they are printed. */
async function scrape(registry) {
  const lines = (await registry.metrics()).matchAll(/^(\w+\{.*?\}) (\S+)(?: #.*)?$/gm);
  return Object.fromEntries(Array.from(lines, ([, series, value]) => [series, Number(value)]));
}

test('a scrape is right while every thread is blocked', async () => {
  const pool = poolForTest({ name: 'p', threads: 2, queueCapacity: 3 });
  await Promise.allSettled([pool.submit(traced.nap(30)), pool.submit(traced.fail())]);
  const registry = registryForTest();
  await occupy(pool, 2);
  const queued = range(3).map(() => pool.submit(traced.echo(1)));
  expect(() => pool.submit(traced.echo(1))).toThrow(/full/);
  queued[0].cancel();

  expect(await scrape(registry)).toMatchObject({
    'executor_active_threads{name="p"}': 2,
    'executor_pool_size_threads{name="p"}': 2,
    'executor_pool_core_threads{name="p"}': 2,
    'executor_pool_max_threads{name="p"}': 2,
    'executor_queued_tasks{name="p"}': 2,
    'executor_queue_remaining_tasks{name="p"}': 1,
    'executor_futures{name="p",state="running"}': 2,
    'executor_futures{name="p",state="queued"}': 2,
    'executor_longest_running_seconds{name="p"}': expect.toSatisfy((seconds) => seconds > 0 && seconds < 60),
    'executor_completed_tasks_total{name="p"}': 3,
    'executor_rejected_tasks_total{name="p"}': 1,
    'executor_tasks_total{name="p",task="traced.nap",outcome="succeeded"}': 1,
    'executor_tasks_total{name="p",task="traced.fail",outcome="failed"}': 1,
    'executor_tasks_total{name="p",task="traced.echo",outcome="cancelled"}': 1,
    'executor_seconds_bucket{name="p",le="0.000001"}': 0,
    'executor_seconds_bucket{name="p",le="0.025"}': expect.toSatisfy((count) => count < 2),
    'executor_seconds_bucket{name="p",le="500"}': 2,
    'executor_seconds_sum{name="p"}': expect.toSatisfy((seconds) => seconds > 0.025 && seconds < 60),
    'executor_seconds_count{name="p"}': 2,
    'executor_idle_seconds_count{name="p"}': 2,
    'executor_task_seconds_bucket{name="p",task="traced.nap",le="0.025"}': 0,
    'executor_task_seconds_bucket{name="p",task="traced.nap",le="500"}': 1,
    'executor_task_idle_seconds_count{name="p",task="traced.fail"}': 1,
  });
});

test('a recycled thread is counted, and not as a restart', async () => {
  const pool = poolForTest({ name: 'p', growth: 'eager', recycleAfterTasks: 2, recycleHeapMb: 1024 });
  await Promise.all(range(3).map((value) => pool.submit(traced.echo(value))));
  expect(await scrape(registryForTest())).toMatchObject({
    'executor_threads_recycled_total{name="p"}': 1,
    'executor_thread_restarts_total{name="p"}': 0,
    'executor_retries_total{name="p"}': 0,
    'executor_recycle_after_tasks{name="p"}': 2,
    'executor_recycle_heap_bytes{name="p"}': 2 ** 30,
    'executor_eager_growth{name="p"}': 1,
  });
});

test('schedulers and fork/join pools have their own metrics', async () => {
  const scheduler = stoppedAfterTest(new ScheduledThreadPoolExecutor({ name: 's', threads: 1 }));
  const forkJoin = stoppedAfterTest(new ForkJoinPool({ name: 'f', parallelism: 2 }));
  await scheduler.schedule(traced.echo(1), 1);
  await failureOf(scheduler.scheduleAtFixedRate(traced.fail(), 0, 10));
  scheduler.scheduleAtFixedRate(traced.echo(1), 60_000, 60_000);
  await forkJoin.invoke(taskModule(fixture('fork-join.mjs')).joinStolen(sharedWords(2), 'echo', 1));

  const series = await scrape(registryForTest());
  expect(series).toMatchObject({
    'executor_scheduled_once_total{name="s"}': 1,
    'executor_scheduled_repetitively_total{name="s"}': 2,
    'executor_schedule_failures_total{name="s"}': 1,
    'executor_schedule_lag_seconds_count{name="s"}': 2,
    'executor_futures{name="s",state="scheduled"}': 1,
    'executor_queue_remaining_tasks{name="s"}': 2 ** 31 - 1,
    'executor_parallelism_threads{name="f"}': 2,
    'executor_forks_total{name="f"}': 1,
    'executor_steals_total{name="f"}': 1,
  });
  expect(series).not.toHaveProperty(['executor_steals_total{name="s"}']);
});

test("prom-client's cluster registry adds up counts, and not ratios, ages or flags", async () => {
  const pool = poolForTest({ name: 'p', threads: 2 });
  await pool.submit(traced.echo(1));
  await occupy(pool, 2);
  pool.pause();
  const one = await registryForTest().getMetricsAsJSON();
  const [alone, three] = await Promise.all([1, 3].map((n) => scrape(AggregatorRegistry.aggregate(Array(n).fill(one)))));
  expect(three).toMatchObject({
    'executor_active_threads{name="p"}': 6,
    'executor_completed_tasks_total{name="p"}': 3,
    'executor_paused{name="p"}': 1,
    'executor_queue_remaining_tasks{name="p"}': 2 ** 31 - 1,
  });
  for (const series of ['executor_longest_running_seconds{name="p"}', 'executor_thread_heap_ratio{name="p"}']) {
    expect(three[series]).toBe(alone[series]);
  }
});

test('OpenMetrics has the same series, and the trace of a task in its bucket', async () => {
  const [text, open] = [registryForTest(), registryForTest(Registry.OPENMETRICS_CONTENT_TYPE)];
  const { one } = recordSpans();
  await poolForTest().submit(traced.nap(3));
  for (const _ of range(2)) expect(Object.keys(await scrape(open))).toEqual(Object.keys(await scrape(text)));

  const { traceId, spanId } = one('traced.nap').spanContext();
  const line = `^executor_seconds_bucket.*le="(.*)"} 1 # {trace_id="${traceId}",span_id="${spanId}"} (\\S+) (\\S+)$`;
  const [, bound, seconds, time] = (new RegExp(line, 'm').exec(await open.metrics()) ?? []).map(Number);
  expect(seconds * 1000).toBeCloseTo(Number(one('traced.nap').attributes['forkline.run_ms']), 3);
  expect(seconds).toSatisfy((value) => value <= bound && value > bound / 2.5);
  expect(Math.abs(time - Date.now() / 1000)).toBeLessThan(60);
  expect(await text.metrics()).not.toContain('trace_id');
});

test('labels are bounded and unique, and go away with their executor', async () => {
  const registry = registryForTest();
  const [pool] = [poolForTest({ name: 'p' }), poolForTest({ name: 'p' })];
  await Promise.all(range(250).map((n) => pool.submit(taskModule(fixture('traced.mjs'), { name: `m${n}` }).echo(n))));
  const series = await scrape(registry);
  expect(Object.keys(series).filter((key) => key.endsWith('outcome="succeeded"}'))).toHaveLength(201);
  expect(series['executor_tasks_total{name="p",task="(other)",outcome="succeeded"}']).toBe(50);
  expect(Object.keys(series).filter((key) => /^executor_task_(idle_)?seconds/.test(key))).toHaveLength(1_260);
  expect(series['executor_task_seconds_count{name="p",task="(other)"}']).toBe(230);

  await pool.close();
  expect(await registry.metrics()).not.toContain('name="p"');
  expect(await registry.metrics()).toContain('name="p-2"');
});

test('a wrong or used registry is refused, and unregistering leaves nothing', async () => {
  expect(() => registerMetrics(undefined)).toThrow(/needs a Registry.*but got undefined/);
  const registry = new Registry(Registry.OPENMETRICS_CONTENT_TYPE);
  const unregister = registerMetrics(registry);
  expect(() => registerMetrics(registry)).toThrow(/already has a metric named executor_.*once/);
  registry.resetMetrics();
  await registry.metrics();
  unregister();
  expect(registry.getMetricsAsArray()).toEqual([]);
});
