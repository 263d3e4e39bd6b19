import { taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { monitorForTest } from '../../support/monitor.js';
import { occupy, poolForTest, range } from '../../support/pool.js';

const costs = taskModule(fixture('monitor/costs.mjs'));
const executor = 'evidence';

async function watchedPool() {
  const { api, url } = await monitorForTest();
  const pool = poolForTest({ name: executor });
  const detail = () => api.executors.get.query({ executor });
  const costOf = async (name) => (await detail()).taskNames.find((row) => row.name === `costs.${name}`)?.cost;
  return { api, url, pool, detail, costOf };
}

test('the time of a task is split into computing and waiting, whether it awaits or blocks', async () => {
  const { pool, costOf } = await watchedPool();
  await pool.invokeAll(range(4).flatMap(() => [costs.compute(2e7), costs.awaits(30), costs.blocks(30)]));
  const computing = await costOf('compute');
  expect(computing.tasks).toBe(4);
  expect(computing.computeMs).toBeGreaterThan(computing.waitingMs);
  for (const name of ['awaits', 'blocks']) {
    const { computeMs, waitingMs } = await costOf(name);
    expect(waitingMs).toBeGreaterThan(20);
    expect(computeMs).toBeLessThan(waitingMs / 2);
  }
});

test.each([
  ['text', 'x'.repeat(100_000)],
  ['a buffer too large for shared memory', new Uint8Array(8_000_000)],
])('the bytes of %s are counted each way, with the time to copy them', async (_, data) => {
  const { pool, url, costOf } = await watchedPool();
  await pool.invokeAll([costs.half(data), costs.half(data)]);
  const { bytesIn, bytesOut, copyMs, mainCopyMs } = await costOf('half');
  expect([bytesIn / data.length, bytesOut / data.length]).toEqual([expect.closeTo(1, 2), expect.closeTo(0.5, 2)]);
  expect(mainCopyMs).toBeGreaterThan(0);
  expect(copyMs).toBeGreaterThan(mainCopyMs);
  expect(await (await fetch(`${url}/metrics`)).text()).toContain(
    `executor_task_bytes_total{name="evidence",task="costs.half",direction="in"} ${2 * bytesIn}\n`,
  );
});

test('the keys with the longest queues are listed, and tasks are found by key', async () => {
  const { api, pool, detail } = await watchedPool();
  const { gate } = await occupy(pool);
  for (const key of ['Acme', 'Acme', 7, 'Acme', 7, 'Acme', 'alone']) pool.submit(costs.compute(1), { key });
  expect((await detail()).topKeys).toMatchObject([
    { key: 'Acme', queued: 3 },
    { key: '7', queued: 1 },
  ]);
  const keysOf = async (query) => (await api.tasks.list.query(query)).tasks.map(({ key }) => key);
  expect(await keysOf({ search: 'acm' })).toEqual(['Acme', 'Acme', 'Acme', 'Acme']);
  expect(await keysOf({ key: '7' })).toEqual(['7', '7']);
  gate.open();
  await expect.poll(async () => (await detail()).topKeys).toEqual([]);
});

test("a thread's heap history shows what it keeps", async () => {
  const { api, pool, detail } = await watchedPool();
  await pool.submit(costs.compute(1));
  const [{ threadId }] = (await detail()).threads;
  const used = async () => (await api.history.heap.query({ threadId })).usedBytes;
  await expect.poll(used, { interval: 100 }).not.toEqual([]);
  await pool.submit(costs.keep(4_000_000));
  const growth = async () => (await used()).at(-1) - (await used())[0];
  await expect.poll(growth, { interval: 100 }).toBeGreaterThan(25_000_000);
  expect((await api.history.heap.query({ threadId: 0 })).usedBytes.length).toBeGreaterThan(1);
});

test('what if: says when it knows too little, and else that twice the threads halve the wait of a burst', async () => {
  const pool = poolForTest({ name: executor, threads: 2 });
  await pool.prestart();
  await pool.broadcast(costs.blocks(1));
  const { api } = await monitorForTest();
  const whatIf = () => api.executors.whatIf.query({ executor, threads: 6 });
  expect(await whatIf()).toMatchObject({ tooThin: expect.stringContaining('30 recent tasks'), predictions: [] });

  await pool.invokeAll(range(48).map(() => costs.blocks(40)));
  const { tooThin, predictions } = await whatIf();
  expect([tooThin, predictions.map(({ threads }) => threads)]).toEqual([null, [1, 2, 3, 4, 6]]);
  expect(predictions[3].wait.mean / predictions[1].wait.mean).toBeCloseTo(0.48, 1);
  expect(predictions.filter(({ overloaded }) => overloaded)).toEqual([]);
});

test('what if: threads beyond the cores do not shorten the wait of tasks that compute', async () => {
  const pool = poolForTest({ name: executor });
  await pool.submit(costs.compute(2e7));
  const { api } = await monitorForTest();
  await pool.invokeAll(range(60).map(() => costs.compute(2e7)));
  const { cores } = await api.executors.whatIf.query({ executor });
  const threads = 4 * Math.ceil(cores);
  const { tooThin, measured, predictions } = await api.executors.whatIf.query({ executor, threads });
  // Tasks that had to share their core with other programs did not take the time that they need.
  if (tooThin) {
    const [{ cost }] = (await api.executors.get.query({ executor })).taskNames;
    expect([tooThin, cost.coreWaitMs > cost.computeMs / 4]).toEqual([expect.stringContaining('a busy machine'), true]);
    return;
  }
  const [now, many] = [predictions[0], predictions.at(-1)];
  expect(now).toMatchObject({ threads: 1, isPresent: true });
  expect(Math.abs(now.wait.mean / measured.mean - 1)).toBeLessThan(0.36);
  expect(many).toMatchObject({ threads, limit: 'cores' });
  // Tasks that only waited would all have started within this.
  expect(many.wait.max).toBeGreaterThanOrEqual(2 * Math.floor(59 / threads) * (now.wait.max / 60));
});
