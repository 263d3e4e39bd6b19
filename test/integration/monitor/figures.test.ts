// Every figure of the API and of /metrics, against the test's own tally.
import { ForkJoinPool, taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { raise, shared } from '../../support/fork-join.js';
import { monitorForTest } from '../../support/monitor.js';
import { Gate, occupy, range, stoppedAfterTest, tasks } from '../../support/pool.js';
import { jobs, poolForTest } from './support.js';

const OUTCOMES = ['succeeded', 'failed', 'cancelled'];
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const poll = (read) => expect.poll(read, { interval: 50 });

function randomFrom(seed) {
  let state = seed * 7_919;
  return (below) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
}

async function scrape(url, executor) {
  const text = await (await fetch(`${url}/metrics`)).text();
  const lines = [...text.matchAll(new RegExp(`^executor_(\\w+){name="${executor}",?(.*)} (\\S+)`, 'gm'))];
  return Object.fromEntries(lines.map(([, name, labels, value]) => [`${name} ${labels}`.trim(), Number(value)]));
}

/** The peaks so far. A second is in the series only once it is over, so poll this. */
async function peaksOf(api, executor) {
  const { queued, activeThreads } = await api.history.series.query({ executor });
  return [Math.max(0, ...queued), Math.max(0, ...activeThreads)];
}

/** Rounds of load on a pool whose threads are held while the queue fills, so that the test knows every outcome. */
class Load {
  /** Each accepted task: its name and key, its state, and whether it starts. */
  tally = [];
  rejected = 0;
  restarts = 0;
  deepest = 0;

  constructor(seed) {
    this.random = randomFrom(seed);
    this.name = `seed-${seed}`;
    this.threads = 1 + (seed % 3);
    this.capacity = [40, 300, 1_400][seed % 3];
    this.pool = poolForTest({ name: this.name, threads: this.threads, queueCapacity: this.capacity });
  }

  inState(state, entries = this.tally) {
    return entries.filter((entry) => entry.state === state);
  }

  /** Leaves every thread held, and the queue shallower than it has been. */
  async fill() {
    const { random, pool } = this;
    const { gate, held } = await occupy(pool, this.threads);
    this.gate = gate;
    this.tally.push(...held.map((future) => ({ future, name: 'tasks.hold', state: 'running', ends: 'succeeded' })));
    const troubles = [
      [jobs.exit(), {}],
      [jobs.endless(), { timeoutMs: 20 }],
    ].filter(() => random(3) > 0);
    const queued = [];
    const cancelOne = () => {
      const [entry] = queued.splice(random(queued.length), 1);
      entry.future.cancel();
      entry.state = 'cancelled';
    };
    for (let left = this.capacity / 2 + random(this.capacity); left > 0; left--) {
      const usual = [random(8) === 0 ? jobs.boom('no') : jobs.add(1, 2), { priority: Number(random(50) === 0) }];
      const [task, options] = (random(10) === 0 && troubles.pop()) || usual;
      const key = random(4) === 0 ? `key-${random(3)}` : undefined;
      if (queued.length === this.capacity) {
        expect(() => pool.submit(task, { ...options, key })).toThrow('full');
        this.rejected++;
      } else {
        const future = pool.submit(task, { ...options, key });
        future.catch(() => {});
        const entry = { future, name: task.name, key, state: 'queued' };
        entry.ends = task.name === 'jobs.add' ? 'succeeded' : 'failed';
        this.tally.push(entry);
        this.deepest = Math.max(this.deepest, queued.push(entry));
      }
      if (random(12) === 0) cancelOne();
    }
    for (let left = 1 + random(5); left > 0; left--) cancelOne();
  }

  async drain() {
    const entries = [...this.inState('running'), ...this.inState('queued')];
    this.gate.open();
    await Promise.allSettled(entries.map(({ future }) => future));
    for (const entry of entries) entry.state = entry.ends;
    expect(entries.filter(({ future, state }) => future.state !== state)).toEqual([]);
    this.restarts += entries.filter(({ name }) => name === 'jobs.exit' || name === 'jobs.endless').length;
    await poll(() => this.pool.stats()).toMatchObject({ threadRestarts: this.restarts, activeThreads: 0 });
  }

  async check({ api, url }) {
    const { name: executor, threads, capacity, tally, rejected, restarts } = this;
    const states = Object.fromEntries(['queued', 'running', ...OUTCOMES].map((it) => [it, this.inState(it).length]));
    const { queued, running, succeeded, failed, cancelled } = states;
    const stats = { ...states, submitted: tally.length, scheduled: 0, rejected, threadRestarts: restarts };
    const threadStats = { activeThreads: running, poolSize: threads, largestPoolSize: threads };
    const detail = await api.executors.get.query({ executor });
    expect(detail.stats).toMatchObject({ ...stats, ...threadStats, forks: 0, steals: 0 });
    expect(await api.executors.list.query()).toContainEqual(detail.stats);
    expect(detail.sizing).toMatchObject({ coreThreads: threads, maxThreads: threads, queueCapacity: capacity });
    expect(detail.losses).toHaveLength(restarts);
    expect(sum(detail.threads.map(({ runningCount }) => runningCount))).toBe(running);
    const behindKeys = range(3)
      .map((index) => `key-${index}`)
      .map((key) => ({ key, queued: this.inState('queued').filter((entry) => entry.key === key).length - 1 }))
      .filter((row) => row.queued > 0);
    expect(detail.topKeys.toSorted((a, b) => a.key.localeCompare(b.key))).toMatchObject(behindKeys);

    const metrics = await scrape(url, executor);
    expect(metrics).toMatchObject({
      active_threads: running,
      pool_size_threads: threads,
      pool_core_threads: threads,
      pool_max_threads: threads,
      queued_tasks: queued,
      queue_remaining_tasks: capacity - queued,
      key_queued_tasks: sum(behindKeys.map((row) => row.queued)),
      completed_tasks_total: succeeded + failed + cancelled,
      rejected_tasks_total: rejected,
      thread_restarts_total: restarts,
      seconds_count: succeeded + failed,
      idle_seconds_count: succeeded + failed,
      ...Object.fromEntries(Object.entries(states).map(([state, count]) => [`futures state="${state}"`, count])),
    });
    const settled = tally.filter(({ state }) => OUTCOMES.includes(state));
    expect(detail.taskNames.map(({ name }) => name).sort()).toEqual(
      [...new Set(settled.map(({ name }) => name))].sort(),
    );
    for (const row of detail.taskNames) {
      const named = settled.filter(({ name }) => name === row.name);
      for (const outcome of OUTCOMES) {
        const count = this.inState(outcome, named).length;
        expect([row[outcome], metrics[`tasks_total task="${row.name}",outcome="${outcome}"`]]).toEqual([count, count]);
      }
      const ran = named.length - row.cancelled;
      expect([row.wait?.count ?? 0, row.run?.count ?? 0, row.cost?.tasks ?? 0]).toEqual([ran, ran, ran]);
    }
  }

  async checkHistory({ api }) {
    const executor = this.name;
    const ran = this.tally.length - this.inState('cancelled').length;
    await poll(() => peaksOf(api, executor)).toEqual([this.deepest, this.threads]);
    for (const metric of ['wait', 'run']) {
      const latency = () => api.history.latency.query({ executor, metric, windowMs: 300_000 });
      await poll(async () => (await latency()).percentiles.count).toBe(ran);
      const { percentiles, buckets, heatMap } = await latency();
      expect([sum(buckets.map(({ count }) => count)), sum(heatMap.counts.flat())]).toEqual([ran, ran]);
      const { p50, p90, p99, max } = percentiles;
      const series = await api.history.series.query({ executor, windowMs: 300_000 });
      expect([p50, p90, p99, max].toSorted((a, b) => a - b)).toEqual([p50, p90, p99, max]);
      expect(Math.max(...series[`${metric}P99`])).toBeLessThanOrEqual(max);
      if (metric === 'run') {
        const [slowest] = (await api.tasks.list.query({ executor, sort: 'slowest', limit: 1 })).tasks;
        expect(max).toBe(slowest.runMs);
      }
    }
  }
}

test('random bursts, cancels, rejections, timeouts, lost threads and keys', async () => {
  const monitors = [await monitorForTest(), await monitorForTest()];
  const drive = async (seed) => {
    const load = new Load(seed);
    for (const round of range(3)) {
      await load.fill();
      await load.check(monitors[round % 2]);
      await load.drain();
      await load.check(monitors[round % 2]);
    }
    // Neither monitor takes a peak away from the other.
    for (const monitor of monitors) await load.checkHistory(monitor);
  };
  await Promise.all([1, 2, 3].map(drive));
});

test('a peak of active threads is exact in a pool that has more, however short it is', async () => {
  const pool = poolForTest({ threads: 3 });
  const warm = await occupy(pool, 3);
  warm.gate.open();
  await Promise.all(warm.held);
  const { api } = await monitorForTest();
  const gate = new Gate();
  // All of it within one turn of the event loop, in which the monitor cannot look.
  const futures = range(2).map((index) => {
    const future = pool.submit(tasks.hold(gate.words));
    while (gate.arrivals <= index);
    return future;
  });
  gate.open();
  while (!futures.every((future) => pool.stats() && future.isDone()));
  await poll(() => peaksOf(api, 'pool')).toEqual([1, 2]);
});

test('a thread whose task waits for a stolen fork counts towards the peak', async () => {
  const { api } = await monitorForTest();
  const pool = stoppedAfterTest(new ForkJoinPool({ name: 'pool', parallelism: 3 }));
  const forks = taskModule(fixture('fork-join.mjs'));
  const flags = shared();
  const root = pool.submit(forks.joinUntilRaised(flags));
  const threads = async () => JSON.stringify((await api.executors.get.query({ executor: 'pool' })).threads);
  await poll(threads).toContain('a stolen fork');
  await pool.submit(forks.echo(1));
  raise(flags);
  await root;
  await poll(async () => (await peaksOf(api, 'pool'))[1]).toBe(3);
});

test('a thread is not active for a task whose module still loads', async () => {
  const pool = poolForTest({ tasksPerThread: 2 });
  const first = pool.submit(jobs.untilEvent('never-loads'));
  await poll(() => first.state).toBe('running');
  pool.submit(taskModule(fixture('monitor/never-loads.mjs')).run()).catch(() => {});
  await first;
  expect(pool.stats()).toMatchObject({ activeThreads: 0, running: 0, queued: 1 });
});

test('loading a module is not queue wait', async () => {
  const { api, url } = await monitorForTest();
  const pool = poolForTest();
  const future = pool.submit(taskModule(fixture('monitor/slow-to-load.mjs')).run());
  await future;
  const { submittedAt, startedAt, waitMs, loadMs } = await api.tasks.get.query({ id: future.id });
  expect(loadMs).toBeGreaterThan(99);
  expect(waitMs + loadMs).toBeCloseTo(startedAt - submittedAt, 1);
  expect((await scrape(url, 'pool')).idle_seconds_sum * 1_000).toBeCloseTo(waitMs, 1);
});

test('a run costs all the time until its thread was terminated', async () => {
  const { api } = await monitorForTest();
  const pool = poolForTest({ interruptGraceMs: 200 });
  pool.submit(jobs.endless(), { timeoutMs: 20 }).catch(() => {});
  const cost = async () => (await api.executors.get.query({ executor: 'pool' })).taskNames[0]?.cost;
  await poll(cost).toMatchObject({ tasks: 1 });
  const { computeMs, coreWaitMs, waitingMs } = await cost();
  if (process.platform === 'linux') expect(computeMs + coreWaitMs).toBeGreaterThan(Math.max(waitingMs, 110));
});
