import { getEventListeners } from 'node:events';
import { observe } from '@forkline/core/observe';
import { CancellationError, CompletableFuture, ScheduledThreadPoolExecutor, TimeoutError } from 'forkline';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { Gate, stoppedAfterTest, tasks } from '../../support/pool.js';
import { runScript } from '../../support/script.js';
import { idOf, msOf, parentOf, recordSpans } from '../../support/tracing.js';
import { gated, Turnstile } from '../../support/turnstile.js';

const newScheduler = (options = {}) => stoppedAfterTest(new ScheduledThreadPoolExecutor({ threads: 2, ...options }));
const clock = () => Number(process.hrtime.bigint()) / 1e6;

/** Gives what the first `count` runs returned, and when each was due. */
function watchRuns(count: number) {
  const runs: { start: number; end: number; date: number; dueAt: number; values: unknown[] }[] = [];
  return new Promise<typeof runs>((resolve) => {
    const taskSettled = (_, task, outcome, run) => {
      if (outcome === 'succeeded' && runs.push({ ...run, dueAt: task.queuedAt }) === count) resolve([...runs]);
    };
    onTestFinished(observe({ taskSettled }));
  });
}

test.each([
  { periodMs: 7.5, busyMs: 2 },
  { periodMs: 2, busyMs: 8 },
])('a fixed rate of $periodMs ms with runs of $busyMs ms neither drifts nor overlaps', async ({ periodMs, busyMs }) => {
  const watched = watchRuns(20);
  const before = clock();
  newScheduler().scheduleAtFixedRate(gated.stamp(busyMs), 10, periodMs);
  const runs = await watched;
  runs.forEach((run, index) => {
    expect(run.start).toBeGreaterThanOrEqual(Math.max(before + 10 + index * periodMs, runs[index - 1]?.end ?? 0));
    expect(run.dueAt - runs[0].dueAt).toBeCloseTo(index * periodMs, 3);
  });
});

test('a fixed delay counts from the end of a run', async () => {
  const watched = watchRuns(6);
  newScheduler().scheduleWithFixedDelay(gated.stamp(12), 0, 8);
  const runs = await watched;
  for (let at = 1; at < runs.length; at++) expect(runs[at].start - runs[at - 1].end).toBeGreaterThanOrEqual(8);
});

test('cron runs in each matching second, once', async () => {
  const start = Date.parse('2040-07-01T07:00:00Z');
  const time = vi.spyOn(Date, 'now').mockReturnValue(start - 5);
  onTestFinished(() => time.mockRestore());
  const scheduler = newScheduler();
  const series = scheduler.scheduleCron(gated.stamp(), '* * * * * *', { timeZone: 'Asia/Kolkata' });
  for (const second of [0, 1]) {
    time.mockReturnValue(start + 1000 * second - 1);
    await scheduler.submit(gated.echo(1));
    expect([series.state, series.runs, series.delayMs]).toEqual(['scheduled', second, 1]);
    time.mockReturnValue(start + 1000 * second);
    // A submission queues what is due, without the wait for its timer.
    await scheduler.submit(gated.echo(1));
    await expect.poll(() => series.runs).toBe(second + 1);
  }
});

test('cron counts down to the time in its zone, and succeeds after its last one', async () => {
  const scheduler = newScheduler();
  const time = vi.spyOn(Date, 'now').mockReturnValue(Date.parse('2040-07-01T06:59:59.990Z'));
  onTestFinished(() => time.mockRestore());
  const future = scheduler.scheduleCron(gated.echo(1), '0 0 9 1 7 * 2040', { timeZone: 'Europe/Oslo' });
  expect(future.delayMs).toBe(10);
  time.mockReturnValue(Date.parse('2040-07-01T07:00:00Z'));
  expect([await future, future.runs]).toEqual([undefined, 1]);
});

describe('a failed run', () => {
  test('is reported at once, and cron goes on unless it is told to stop', async () => {
    const onError = vi.fn();
    const scheduler = newScheduler({ onError });
    const [failing, stopping] = [new Turnstile().count(1), new Turnstile().count(1)];
    const time = vi.spyOn(Date, 'now').mockReturnValue(Date.parse('2040-07-01T06:59:59.990Z'));
    onTestFinished(() => time.mockRestore());
    const goesOn = scheduler.scheduleCron(failing, '0 7 * * *', { timeZone: 'UTC' });
    const stops = scheduler.scheduleCron(stopping, '0 7 * * *', { timeZone: 'UTC', onFailure: 'stop' });
    time.mockReturnValue(Date.parse('2040-07-01T07:00:00Z'));
    await expect.poll(() => onError.mock.calls.length).toBe(2);
    expect(new Set(onError.mock.calls.map(([, task]) => task))).toEqual(new Set([failing, stopping]));
    expect([goesOn.state, goesOn.delayMs, stops.state]).toEqual(['scheduled', 86_400_000, 'failed']);
    expect(() => scheduler.scheduleCron(failing, '@daily', { onFailure: 'go' as never })).toThrow('onFailure must be');
  });

  test('that ends its series is not reported if the future has a handler', async () => {
    const onError = vi.fn();
    const start = () => newScheduler({ onError }).scheduleAtFixedRate(gated.fail('no'), 0, 1);
    await Promise.allSettled([start(), start().get(), CompletableFuture.from(start()).exceptionally(() => {})]);
    expect(onError).not.toHaveBeenCalled();
  });

  test('is not overlapped by the next while it ignores its timeout', async () => {
    const [onError, gate] = [vi.fn(), new Gate()];
    const scheduler = newScheduler({ onError, interruptGraceMs: 60_000 });
    const series = scheduler.scheduleAtFixedRate(tasks.hold(gate.words), 0, 1, { timeoutMs: 1, onFailure: 'continue' });
    await expect.poll(() => onError.mock.calls[0]?.[0]).toBeInstanceOf(TimeoutError);
    await scheduler.schedule(gated.echo(1), 5);
    expect([series.state, series.runs]).toEqual(['scheduled', 1]);
    gate.open();
    await expect.poll(() => gate.arrivals).toBeGreaterThan(1);
  });
});

describe.each(['scheduleAtFixedRate', 'scheduleWithFixedDelay'] as const)('%s', (method) => {
  test('a run that throws ends the series, and each run is a task in the counts', async () => {
    const [scheduler, gate, scheduleEnded] = [newScheduler(), new Turnstile(), vi.fn()];
    onTestFinished(observe({ scheduleEnded }));
    const future = scheduler[method](gate.count(3), 0, 1);
    await expect(future).rejects.toThrow('call 3');
    expect(scheduler.stats()).toMatchObject({ submitted: 3, succeeded: 2, failed: 1, scheduled: 0 });
    expect(scheduler._engine.meters).toMatchObject({ scheduledRepetitively: 1, scheduleLag: { count: 3 } });
    expect(scheduleEnded).toHaveBeenCalledOnce();
    expect(scheduleEnded.mock.calls[0][1]).toMatchObject({ runs: 3, lastOutcome: 'failed', nextRunAt: 0, periodMs: 1 });
    expect([gate.entered, [...scheduler._engine.probe.schedules()]]).toEqual([3, []]);
  });

  test.each([false, true])('cancel(%s) during a run settles at once, and no run follows', async (interrupt) => {
    const [scheduler, gate] = [newScheduler(), new Turnstile()];
    const future = scheduler[method](gate.pass(), 0, 1);
    await expect.poll(() => future.latest).toBe('waiting');
    expect([future.state, scheduler.remove(future)]).toEqual(['running', false]);
    expect([future.cancel(interrupt), future.cancel(), future.runs]).toEqual([true, false, 1]);
    await expect(future).rejects.toBeInstanceOf(CancellationError);
    await scheduler.schedule(gated.echo(0), 10);
    if (interrupt) await gate.until('left');
    else expect(gate.left).toBe(0);
    gate.open();
    await scheduler.close();
    expect([gate.entered, gate.left]).toEqual([1, 1]);
  });

  test('every run gets the arguments as they were', async () => {
    const watched = watchRuns(3);
    const list = [1];
    newScheduler()[method](gated.stamp(0, list), 0, 1);
    list.push(2);
    expect((await watched).map((run) => run.values)).toEqual(Array(3).fill([[1]]));
  });

  test('timeoutMs limits a run, and a signal ends the series', async () => {
    const scheduler = newScheduler();
    const controller = new AbortController();
    const { signal } = controller;
    await expect(scheduler[method](new Turnstile().pass(), 0, 1, { timeoutMs: 5, signal })).rejects.toBeInstanceOf(
      TimeoutError,
    );
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    const future = scheduler[method](gated.echo(1), 0, 1, { signal });
    await expect.poll(() => future.runs).toBeGreaterThan(1);
    controller.abort();
    expect([future.state, scheduler[method](gated.echo(1), 0, 1, { signal }).state]).toEqual([
      'cancelled',
      'cancelled',
    ]);
    expect(scheduler.stats()).toMatchObject({ scheduled: 0, queued: 0, running: 0 });
  });
});

test('the probe describes each live entry, and cancelling the run ends its series', async () => {
  const scheduler = newScheduler();
  const series = scheduler.scheduleAtFixedRate(gated.echo(1), 0, 60_000);
  scheduler.scheduleCron(gated.echo(1), '@yearly', { timeZone: 'UTC' });
  await expect.poll(() => series.runs).toBe(1);
  const { probe } = scheduler._engine;
  const [rate, cron] = probe.schedules();
  expect(rate).toMatchObject({ kind: 'fixed-rate', runs: 1, lastOutcome: 'succeeded' });
  expect(rate.nextRunAt - (rate.lastRunAt - rate.lastLagMs)).toBeCloseTo(60_000, 1);
  expect(cron).toMatchObject({ kind: 'cron', cron: '@yearly', timeZone: 'UTC', runs: 0, lastRunAt: 0 });
  [...probe.unsettled()].find(({ task }) => task === rate.task)?.future.cancel();
  expect([series.state, [...probe.schedules()].length]).toEqual(['cancelled', 1]);
});

test('each run is a trace of its own, which starts when it is due and links to where it was scheduled', async () => {
  const { all, one, inRequest } = recordSpans();
  const series = inRequest(() => newScheduler().scheduleWithFixedDelay(new Turnstile().count(2), 0, 50));
  await expect(series).rejects.toThrow('call 2');
  const runs = all('gated.count');
  const links = runs.map((run) => [parentOf(run), run.links[0].context.spanId]);
  expect(links).toEqual(Array(2).fill([undefined, idOf(one('request'))]));
  expect(msOf(runs[1].startTime) - msOf(runs[0].startTime)).toBeGreaterThan(45);
});

test('croner loads on first use, and only a live schedule keeps the process alive', async () => {
  const { code, stdout } = await runScript(`
    import { createRequire } from 'node:module';
    import { ScheduledThreadPoolExecutor, taskModule } from 'forkline';
    const hasCroner = () => Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes('croner'));
    const tasks = taskModule(${JSON.stringify(fixture('gated.mjs'))});
    const scheduler = new ScheduledThreadPoolExecutor({ threads: 1 });
    const before = hasCroner();
    const yearly = scheduler.scheduleCron(tasks.echo(1), '@yearly');
    await scheduler.submit(tasks.echo(1));
    setTimeout(() => console.log([before, hasCroner(), yearly.cancel()].join(' ')), 20).unref();
  `);
  expect([code, stdout]).toEqual([0, 'false true true\n']);
});

test('a task that stops repeating ends its series with a success, and does nothing to a one-off', async () => {
  const [scheduler, gate] = [newScheduler(), new Turnstile()];
  const series = scheduler.scheduleAtFixedRate(gated.countTo(gate.cells, 3), 0, 0.01);
  await series;
  await scheduler.schedule(gated.countTo(gate.cells, 4), 0);
  await scheduler.close();
  expect([series.runs, gate.entered]).toEqual([3, 4]);
  expect(scheduler.stats()).toMatchObject({ succeeded: 4, failed: 0, cancelled: 0 });
});
