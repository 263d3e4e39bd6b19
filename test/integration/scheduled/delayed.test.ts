import {
  Executors,
  RejectedExecutionError,
  ScheduledThreadPoolExecutor,
  SerializationError,
  TimeoutError,
} from 'forkline';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { stoppedAfterTest } from '../../support/pool.js';
import { gated, Turnstile } from '../../support/turnstile.js';

const HOUR = 3_600_000;
const newScheduler = (options = {}) => stoppedAfterTest(new ScheduledThreadPoolExecutor({ threads: 1, ...options }));
const clock = () => Number(process.hrtime.bigint()) / 1e6;
const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
afterEach(() => vi.restoreAllMocks());

test('nothing starts early, by delay or by date', async () => {
  const scheduler = newScheduler();
  await scheduler.submit(gated.echo(0));
  const waits = Array.from({ length: 100 }, async (_, index) => {
    const delayMs = index * 0.37;
    const [start, date] = [clock() + delayMs, new Date(Date.now() + delayMs)];
    const runs = await Promise.all([delayMs, date].map((when) => scheduler.schedule(gated.stamp(), when)));
    expect(runs[0].start).toBeGreaterThanOrEqual(start);
    expect(runs[1].date).toBeGreaterThanOrEqual(date.getTime());
  });
  await Promise.all(waits);
});

test.each([
  ['delay', () => 15],
  ['date', () => new Date(Date.now() + 15)],
  ['past time', () => -5],
])('tasks of one %s run in submission order', async (_, makeTime) => {
  const [scheduler, gate, when] = [newScheduler(), new Turnstile(), makeTime()];
  const order = await Promise.all(Array.from({ length: 500 }, () => scheduler.schedule(gate.count(), when)));
  expect(order).toEqual([...order.keys()]);
});

test('an earlier task is not held up by a later one, nor by a cancelled one', async () => {
  const scheduler = newScheduler();
  scheduler.schedule(gated.echo(0), HOUR);
  scheduler.schedule(gated.echo(0), 1).cancel();
  expect(await scheduler.schedule(gated.echo('soon'), 10)).toBe('soon');
});

test('a task is scheduled, then queued, then running, and is counted so', async () => {
  const [scheduler, gate] = [newScheduler(), new Turnstile()];
  scheduler.pause();
  const future = scheduler.schedule(gate.pass('done'), 200);
  expect([future.state, future.runs, future.delayMs <= 200]).toEqual(['scheduled', 0, true]);
  expect(scheduler.stats()).toMatchObject({ kind: 'scheduled', submitted: 1, scheduled: 1, queued: 0, poolSize: 1 });
  await expect.poll(() => future.state).toBe('queued');
  expect(future.delayMs).toBeLessThanOrEqual(0);
  scheduler.resume();
  await gate.until('entered');
  expect(future.state).toBe('running');
  gate.open();
  expect([await future, future.runs]).toEqual(['done', 1]);
  expect(scheduler._engine.meters).toMatchObject({ scheduledOnce: 1, scheduleLag: { count: 1 } });
});

test('arguments are captured when the task is scheduled', async () => {
  const scheduler = newScheduler();
  const list = [1];
  const future = scheduler.schedule(gated.echo(list), 5);
  list.push(2);
  expect(await future).toEqual([1]);
  expect(() => scheduler.schedule(gated.echo(String), 5)).toThrow(SerializationError);
  expect([scheduler.stats().submitted, [...scheduler._engine.probe.schedules()]]).toEqual([1, []]);
});

test('submit options hold, and a timeout does not count the delay', async () => {
  const scheduler = newScheduler();
  const controller = new AbortController();
  const aborted = scheduler.schedule(gated.echo(1), HOUR, { signal: controller.signal });
  const stuck = scheduler.schedule(new Turnstile().pass(), 30, { timeoutMs: 1 });
  controller.abort();
  const stillborn = scheduler.schedule(gated.echo(1), HOUR, { signal: controller.signal });
  await expect(stuck).rejects.toBeInstanceOf(TimeoutError);
  expect([aborted.state, stillborn.state, stuck.runs]).toEqual(['cancelled', 'cancelled', 1]);
});

test('delays beyond the range of setTimeout wait, on one timer', async () => {
  const scheduler = newScheduler();
  const warning = vi.spyOn(process, 'emitWarning');
  await scheduler.submit(gated.echo(0));
  const before = timers();
  const futures = [Infinity, 2 ** 40, 2 ** 31, new Date(8e15)].map((when) => scheduler.schedule(gated.echo(1), when));
  expect(timers()).toBe(before + 1);
  await scheduler.schedule(gated.echo(0), 10);
  expect(futures.filter((future) => future.state === 'scheduled' && future.delayMs > 2 ** 30)).toHaveLength(4);
  expect(warning).not.toHaveBeenCalled();
});

test('setting the wall clock moves dates and not delays', async () => {
  const scheduler = newScheduler();
  const realNow = Date.now;
  const setClock = (offsetMs) => vi.spyOn(Date, 'now').mockImplementation(() => realNow() + offsetMs);
  const delayed = scheduler.schedule(gated.echo(1), HOUR);
  const dated = scheduler.schedule(gated.echo(1), new Date(realNow() + HOUR));
  setClock(-HOUR);
  await scheduler.schedule(gated.echo(0), 1);
  expect(dated.state).toBe('scheduled');
  setClock(2 * HOUR);
  await scheduler.schedule(gated.echo(0), 1);
  expect([await dated, delayed.state]).toEqual([1, 'scheduled']);
});

test('a cancelled entry frees its memory and its timer at once, though its future is kept', async () => {
  const scheduler = newScheduler();
  await scheduler.submit(gated.echo(0));
  const before = timers();
  const entries = [0, 1].map((periodic) => {
    const task = gated.echo('x');
    const future = periodic ? scheduler.scheduleAtFixedRate(task, HOUR, HOUR) : scheduler.schedule(task, HOUR);
    return { future, task: new WeakRef(task) };
  });
  expect([entries[0].future.cancel(), scheduler.remove(entries[1].future)]).toEqual([true, true]);
  expect([timers(), scheduler.stats().scheduled]).toEqual([before, 0]);
  await new Promise(setImmediate);
  globalThis.gc?.();
  expect(entries.map(({ future, task }) => [future.state, task.deref()])).toEqual(
    Array(2).fill(['cancelled', undefined]),
  );
});

describe('shutdown', () => {
  test.each([
    [undefined, undefined],
    [false, false],
    [true, true],
    [false, true],
  ])('with runDelayedAfterShutdown %s and runPeriodicAfterShutdown %s', async (delayed, periodic) => {
    const scheduler = newScheduler({ runDelayedAfterShutdown: delayed, runPeriodicAfterShutdown: periodic });
    const due = scheduler.schedule(gated.echo('due'), 0);
    const later = scheduler.schedule(gated.echo('later'), delayed === false ? HOUR : 50);
    const series = [
      scheduler.scheduleAtFixedRate(gated.echo(0), 0, 5),
      scheduler.scheduleWithFixedDelay(gated.echo(0), 5, 5),
    ];
    scheduler.shutdown();
    expect([later, ...series].map((future) => future.isCancelled())).toEqual([delayed === false, !periodic, !periodic]);
    if (periodic) {
      await expect.poll(() => Math.min(series[0].runs, series[1].runs)).toBeGreaterThan(2);
      expect(scheduler.isTerminated()).toBe(false);
      for (const future of series) future.cancel();
    }
    await scheduler.awaitTermination();
    expect([due.state, later.state]).toEqual(['succeeded', delayed === false ? 'cancelled' : 'succeeded']);
  });

  test('shutdownNow returns the waiting tasks and cancels everything', async () => {
    const [scheduler, gate] = [newScheduler({ runPeriodicAfterShutdown: true }), new Turnstile()];
    const waiting = [gated.echo(1), gated.echo(2)];
    const futures = [
      scheduler.scheduleAtFixedRate(gate.pass(), 0, 1),
      scheduler.schedule(waiting[0], HOUR),
      scheduler.scheduleCron(waiting[1], '@yearly'),
    ];
    await gate.until('entered');
    expect(scheduler.shutdownNow().map((task) => waiting.indexOf(task))).toEqual([0, 1]);
    expect(futures.map((future) => future.state)).toEqual(Array(3).fill('cancelled'));
    await scheduler.awaitTermination();
    expect(gate.left).toBe(1);
  });

  test('afterwards, the rejection policy answers', () => {
    const [aborting, discarding] = [newScheduler(), newScheduler({ rejection: 'discard' })];
    aborting.shutdown();
    discarding.shutdown();
    expect(() => aborting.schedule(gated.echo(1), 1)).toThrow(RejectedExecutionError);
    expect(() => aborting.scheduleCron(gated.echo(1), '@daily')).toThrow(RejectedExecutionError);
    expect(discarding.scheduleWithFixedDelay(gated.echo(1), 0, 1).state).toBe('cancelled');
    expect([aborting.stats().rejected, discarding.stats().rejected]).toEqual([2, 1]);
  });
});

test('bad arguments throw at once and schedule nothing', () => {
  const scheduler = newScheduler();
  const task = gated.echo(1);
  expect(() => scheduler.schedule(task, Number.NaN)).toThrow(/delayMs must be a number/);
  expect(() => scheduler.schedule(task, '5' as never)).toThrow(/delayMs must be a number/);
  expect(() => scheduler.schedule(task, new Date('soon'))).toThrow(/Invalid Date/);
  expect(() => scheduler.schedule((() => 1) as never, 1)).toThrow(/A function cannot cross threads/);
  expect(() => scheduler.scheduleAtFixedRate(task, 0, 0)).toThrow(/periodMs must be .* above 0/);
  expect(() => scheduler.scheduleWithFixedDelay(task, 0, -1)).toThrow(/delayMs must be .* above 0/);
  expect(() => scheduler.scheduleAtFixedRate(task, 0, 1, { transfer: [] } as never)).toThrow(/"transfer"/);
  expect(() => scheduler.scheduleAtFixedRate(gated.echo(String), 0, 1)).toThrow(/args\[0\]/);
  expect(() => scheduler.scheduleCron(task, '@daily', { timezone: 'UTC' } as never)).toThrow(/options are: timeZone/);
  expect(() => scheduler.scheduleCron(task, '0 0 31 2 *')).toThrow(/matches no time in the future/);
  expect(() => new ScheduledThreadPoolExecutor({ runDelayedAfterShutdown: 1 as never })).toThrow(/must be a boolean/);
  expect(scheduler.stats().submitted).toBe(0);
});

test('a task that is overdue goes before one that is submitted later', async () => {
  const [scheduler, gate] = [newScheduler(), new Turnstile()];
  const scheduled = scheduler.schedule(gate.count(), 2);
  while (scheduled.delayMs > 0);
  const submitted = scheduler.submit(gate.count());
  expect([await scheduled, await submitted]).toEqual([0, 1]);
});

test('put is not refused because an overdue task takes the last room in the queue', async () => {
  const [scheduler, gate] = [newScheduler({ queueCapacity: 0 }), new Turnstile()];
  const scheduled = scheduler.schedule(gate.count(), 50);
  while (scheduled.delayMs > 0);
  const { future } = await scheduler.put(gate.count());
  expect([await scheduled, await future]).toEqual([0, 1]);
});

test('a scheduler with no core threads starts one when it needs it', async () => {
  const scheduler = stoppedAfterTest(Executors.newScheduledThreadPool(0, { keepAliveMs: 1 }));
  expect(await scheduler.schedule(gated.echo('ran'), 1)).toBe('ran');
  await expect.poll(() => scheduler.stats().poolSize).toBe(0);
});

test.each([
  ['follows a clock that was a day ahead', '0 * * * * *', 24 * HOUR, '06-01T02:01'],
  ['follows a clock that was an hour ahead', '0 * * * * *', HOUR, '06-02T01:01'],
  ['does not repeat a run after a small step', '* * * * * *', 5000, '06-02T02:00:01'],
  ['does not repeat a daily run', '0 2 * * *', HOUR, '06-03T02:00'],
  ['forgets a run that a wrong clock started', '0 2 * * *', 24 * HOUR, '06-02T02:00'],
])('when the wall clock is set back, cron %s', async (_, expression, setbackMs, nextRun) => {
  const scheduler = newScheduler();
  let wallMs = Date.parse('2030-06-02T02:00Z') - 1;
  vi.spyOn(Date, 'now').mockImplementation(() => wallMs);
  const series = scheduler.scheduleCron(gated.echo(0), expression, { timeZone: 'UTC' });
  wallMs += 2;
  // A submission, and any ring of the scheduler's timer, has it read the wall clock.
  await scheduler.submit(gated.echo(0));
  expect(series.runs).toBe(1);
  wallMs -= setbackMs;
  await scheduler.schedule(gated.echo(0), 20);
  expect(new Date(wallMs + series.delayMs)).toEqual(new Date(`2030-${nextRun}Z`));
});
