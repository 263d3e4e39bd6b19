import { ScheduledThreadPoolExecutor, taskModule } from 'forkline';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { clientOf, monitorForTest, runCommand } from '../../support/monitor.js';
import { stoppedAfterTest, untilRunning } from '../../support/pool.js';
import { jobs, newGate, poolForTest } from './support.js';

async function watch(rule, health = {}) {
  const { api, url } = await monitorForTest({ controls: true, health: { sustainMs: 500, memoryMs: 750, ...health } });
  return { api, url, ...watcherOf(api, rule) };
}

function watcherOf(api, rule) {
  const current = async () => (await api.health.query()).warnings.find((warning) => warning.rule === rule);
  const raised = async (shape = {}) => {
    let warning: unknown;
    await expect.poll(async () => (warning = await current()), { interval: 25 }).toMatchObject(shape);
    return warning;
  };
  return { current, raised, cleared: () => expect.poll(current, { interval: 25 }).toBeUndefined() };
}

function repeat(action) {
  const timer = setInterval(action, 10);
  const stop = () => clearInterval(timer);
  onTestFinished(stop);
  return stop;
}

test('a backlog, rejections and failures are each warned of until they end', async () => {
  const { api } = await watch(undefined, { queueGrowth: 3, failures: 2 });
  const [busy, paused, failing] = ['busy', 'paused', 'failing'].map((name) => poolForTest({ name }));
  const full = poolForTest({ name: 'full', queueCapacity: 1, rejection: 'discard' });
  const { gate, open } = newGate();
  busy.submit(jobs.hold(gate));
  busy.submit(jobs.add(1, 2));
  paused.pause();
  full.pause();
  const stop = repeat(() => {
    for (const pool of [paused, full]) pool.submit(jobs.add(1, 2));
    if (failing.stats().queued === 0) failing.submit(jobs.boom('no such row')).catch(() => {});
  });
  const watchers = ['saturated', 'queue-growing', 'rejections', 'rising-failures'].map((rule) => watcherOf(api, rule));
  const [saturated, growing, rejections, failures] = watchers;
  await saturated.raised({ executor: 'busy', message: expect.stringMatching(/% busy.*holds 1 task\./) });
  await growing.raised({
    executor: 'paused',
    message: expect.stringMatching(/grew from \d+ tasks? to \d+ tasks/),
    remedy: expect.stringContaining('paused'),
  });
  await rejections.raised({ executor: 'full', remedy: expect.stringContaining('put()') });
  const warning = await failures.raised({
    message: expect.stringContaining('jobs.boom, threw TypeError: no such row'),
  });
  expect(await api.tasks.get.query({ id: warning.taskId })).toMatchObject({ state: 'failed' });
  stop();
  open();
  for (const { cleared } of watchers) await cleared();
});

test('advice after a resize is not about the old size', async () => {
  const { raised } = await watch('rejections', { memoryMs: 30_000 });
  const pool = poolForTest({ queueCapacity: 1, rejection: 'discard' });
  pool.pause();
  for (const task of [jobs.add(1, 2), jobs.add(3, 4)]) pool.submit(task);
  await raised({ remedy: expect.stringContaining('raise queueCapacity') });
  pool.configure({ queueCapacity: 100 });
  await raised({ remedy: 'It has rejected none since it was resized.' });
});

test('a stuck task leads to its stack, and a task that reports is not stuck', async () => {
  const { api, raised, cleared } = await watch('stuck-task', { stuckTaskMs: 600 });
  const pool = poolForTest({ threads: 2 });
  const { gate, open } = newGate();
  const reporter = pool.submit(jobs.keepReporting(gate));
  await expect.poll(() => reporter.latest).toBeDefined();
  const stuck = pool.submit(jobs.endless());
  const warning = await raised({ taskId: stuck.id, message: expect.not.stringContaining('In all') });
  const { frames } = await api.threads.stack.mutate({ threadId: warning.threadId });
  expect(frames[0]).toMatchObject({ functionName: 'endless', url: expect.stringContaining('jobs.mjs') });
  open();
  await api.tasks.cancel.mutate({ id: stuck.id });
  await cleared();
});

test('an ignored interrupt is not taken for a crash', async () => {
  const { api, raised, cleared } = await watch('ignored-interrupt');
  const future = poolForTest().submit(jobs.endless(), { timeoutMs: 100 });
  await raised({ taskId: future.id, message: expect.stringContaining('was terminated') });
  expect((await api.health.query()).warnings.map(({ rule }) => rule)).not.toContain('crash-loop');
  await cleared();
});

test.each([
  ['is interrupted', { timeoutMs: 50 }, 'jobs.endless did not stop'],
  ['keeps its neighbour from stopping', {}, 'jobs.endless kept costs.awaits from answering'],
])('of two tasks on a lost thread, the blame goes to the loop that %s', async (_, options, words) => {
  const { raised } = await watch('ignored-interrupt', { memoryMs: 30_000 });
  const pool = poolForTest({ tasksPerThread: 2 });
  const sleeper = pool.submit(taskModule(fixture('monitor/costs.mjs')).awaits(60_000));
  await untilRunning(sleeper);
  const loop = pool.submit(jobs.endless(), options);
  if (!options.timeoutMs) await untilRunning(loop).then(() => sleeper.cancel(true));
  await Promise.allSettled([sleeper, loop]);
  await raised({ taskId: loop.id, message: expect.stringContaining(words) });
});

test('a bad input that is sent three times is a crash loop, and the service stays in rotation', async () => {
  const { url, raised } = await watch('crash-loop', { memoryMs: 30_000 });
  await poolForTest().invokeAll([jobs.exit(), jobs.exit(), jobs.exit()]);
  await raised({ severity: 'warning', title: 'Crash loop' });
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
});

test('a pool that does nothing but crash makes /healthz answer 503, until a task succeeds', async () => {
  const { url, raised } = await watch('crash-loop', { crashes: 1, memoryMs: 30_000 });
  const pool = poolForTest();
  await pool.invokeAll([jobs.exit(), jobs.exit(), jobs.exit()]);
  await raised({ severity: 'critical', title: 'Crash loop' });
  expect((await fetch(`${url}/healthz`)).status).toBe(503);
  await pool.submit(jobs.add(1, 2));
  await raised({ severity: 'warning' });
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
});

test('threads that cannot start are critical, with the cause', async () => {
  const { raised } = await watch('crash-loop');
  poolForTest({ setup: jobs.boom('no database') }).submit(jobs.add(1, 2));
  await raised({ severity: 'critical', message: expect.stringContaining('no database') });
});

test('a late schedule, while it waits and after it has run', async () => {
  const { raised, cleared } = await watch('late-schedule', { lateScheduleMs: 200, memoryMs: 1_500 });
  const scheduler = stoppedAfterTest(new ScheduledThreadPoolExecutor({ name: 'timers', threads: 1 }));
  const { gate, open } = newGate();
  const holder = scheduler.submit(jobs.hold(gate));
  await expect.poll(() => holder.state).toBe('running');
  const hourly = scheduler.scheduleAtFixedRate(jobs.add(1, 2), 1, 3_600_000);
  await raised({ message: expect.stringMatching(/jobs.add was due .* has not started/) });
  open();
  await raised({ scheduleId: hourly.id });
  await cleared();
});

test('a schedule ended by an error', async () => {
  const { api, raised, cleared } = await watch('schedule-failed', { memoryMs: 250 });
  const scheduler = stoppedAfterTest(new ScheduledThreadPoolExecutor({ name: 'timers', threads: 1 }));
  const { id } = scheduler.scheduleAtFixedRate(jobs.boom('disk full'), 0, 10);
  await raised({ scheduleId: id, message: expect.stringContaining('TypeError: disk full') });
  expect((await api.schedules.list.query()).schedules).toMatchObject([
    { id, state: 'failed', error: { code: 'E_BOOM' } },
  ]);
  await cleared();
});

test('a thread near its heap limit is reported before it dies', async () => {
  const { current, raised, cleared } = await watch('near-heap-limit');
  const pool = poolForTest({ worker: { resourceLimits: { maxOldGenerationSizeMb: 96 } } });
  await pool.submit(jobs.leak(1));
  expect(await current()).toBeUndefined();
  await pool.submit(jobs.leak(66));
  await raised({ executor: 'pool', message: expect.stringMatching(/uses \d+ MB of its 96 MB heap/) });
  await pool.submit(jobs.exit()).catch(() => {});
  await cleared();
});

test('the main thread near its heap limit', async () => {
  const hoard = 'data:text/javascript,globalThis.hoard=Array.from({length:16500},()=>new Array(1024).fill(0.5))';
  const command = runCommand(['serve', '--port', '0'], {}, ['--max-old-space-size=190', '--import', hoard]);
  const { raised } = watcherOf(clientOf(await command.url()), 'near-heap-limit');
  await raised({ executor: null, message: expect.stringMatching(/main thread uses \d+ MB of its 190 MB/) });
});

test('main thread blocked, in the first answer after it', async () => {
  const { cleared, url } = await watch('main-thread-blocked', { blockedMs: 200, memoryMs: 1_500 });
  await fetch(`${url}/healthz`);
  Atomics.wait(newGate().gate, 0, 0, 700);
  const { warnings } = await (await fetch(`${url}/healthz`)).json();
  expect(warnings).toMatchObject([{ executor: null, message: expect.stringMatching(/stood still for [\d.]+ m?s/) }]);
  await cleared();
  for (const _ of ['one scraper', 'another']) {
    const metrics = await (await fetch(`${url}/metrics`)).text();
    expect(Number(/^nodejs_eventloop_lag_max_seconds(?:{.*})? (.+)$/m.exec(metrics)?.[1])).toBeGreaterThan(0.4);
  }
});

test('with no watchdog, a stall in which nothing was computed is not blamed on the code', async () => {
  const { api } = await monitorForTest({ captureStacks: false, health: { blockedMs: 200 } });
  Atomics.wait(newGate().gate, 0, 0, 400);
  const { warnings } = await api.health.query();
  expect(warnings).toMatchObject([{ guess: true, message: expect.stringContaining('whole process was stopped') }]);
});
