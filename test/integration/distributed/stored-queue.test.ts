import { readFileSync } from 'node:fs';
import type { ScheduledFuture } from 'forkline';
import { describe, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { failureOf } from '../../support/pool.js';
import { clientForTest, executorForTest, redisForTest, redisProgram, workerForTest } from '../../support/redis.js';
import { runScript } from '../../support/script.js';

type Stored = { hash?: Record<string, string>; zset?: Record<string, string>; string?: string };

const KEYS: Record<string, Stored> = JSON.parse(readFileSync(fixture('distributed/version-1-queue.json'), 'utf8')).keys;
const [WAITING, FINISHED] = ['27d22d3fdbcf195d', '5598b7634352f369'];
const [IN_OSLO, WITHOUT_ZONE] = ['cron-722fc126dd48be89f843c7a3', 'cron-5b11cb15e877ebcdfdebe4b7'];

async function storedQueue() {
  const { url } = await redisForTest();
  const client = clientForTest(url);
  for (const [key, { hash, zset = {}, string }] of Object.entries(KEYS)) {
    if (hash) await client.hset(key, hash);
    if (string) await client.set(key, string);
    // What is delayed is due, whatever this machine's clock says.
    for (const [member, score] of Object.entries(zset))
      await client.zadd(key, key.endsWith(':delayed') ? 1 : score, member);
  }
  return { url, client, executor: executorForTest(url, 'stored') };
}

describe.skipIf(!redisProgram)('a queue that the first release stored', () => {
  test('gives its results, and runs its jobs and schedules', async () => {
    const { url, client, executor } = await storedQueue();
    const find = async (id: string) => (await executor.find(id)) as { future: ScheduledFuture<unknown> };
    expect(await (await find(`${FINISHED}-00000001`)).future).toBe(25);
    expect(await failureOf((await find(`${FINISHED}-00000002`)).future)).toBe('declined');
    expect(await executor.listSchedules()).toEqual([
      { id: WITHOUT_ZONE, task: 'jobs.square', cron: '* * * * * *', timeZone: '' },
      { id: IN_OSLO, task: 'jobs.square', cron: '* * * * * *', timeZone: 'Europe/Oslo' },
    ]);
    const schedules = await Promise.all([IN_OSLO, WITHOUT_ZONE].map(find));
    const waiting = await Promise.all([1, 2, 3].map((serial) => find(`${WAITING}-0000000${serial}`)));
    await workerForTest(url, 'stored');
    expect(await Promise.all(waiting.map(({ future }) => future))).toEqual([4, 9, 16]);
    await expect.poll(() => schedules.every(({ future }) => future.runs > 0)).toBe(true);
    expect(Number(await client.hget(`bull:stored:repeat:${IN_OSLO}`, 'ic'))).toBeGreaterThan(1);
  });

  test('gets the same jobs and schedules from this release, so workers of both can share it', async () => {
    const { url, client } = await storedQueue();
    const { stdout } = await runScript(`
      import { taskModule } from 'forkline';
      import { DistributedExecutor } from 'forkline/bullmq';
      process.env.TZ = 'UTC0';
      const jobs = taskModule('/anywhere/jobs.js');
      const executor = new DistributedExecutor({ name: 'stored', connection: '${url}' });
      executor.scheduleCron(jobs.square(6), '* * * * * *', { timeZone: 'Europe/Oslo' });
      executor.scheduleCron(jobs.square(7), '* * * * * *');
      const { id } = executor.submit(jobs.square(3), { priority: 5, timeoutMs: 60_000, retry: { attempts: 3 } });
      await executor.detach();
      console.log(id);`);
    expect((await client.zrange('bull:stored:repeat', 0, '-1')).sort()).toEqual([WITHOUT_ZONE, IN_OSLO]);
    expect(await client.hgetall(`bull:stored:repeat:${IN_OSLO}`)).toEqual({
      ...KEYS[`bull:stored:repeat:${IN_OSLO}`].hash,
      'forkline:maker:program': '1',
    });
    expect(await client.exists(`bull:stored:repeat:${IN_OSLO}:1797823003000`)).toBe(1);
    const parts = ({ name, priority, data, opts }: Record<string, string> = {}) => [
      name,
      priority,
      data,
      { ...JSON.parse(opts), jobId: '' },
    ];
    expect(parts(await client.hgetall(`bull:stored:${stdout.trim()}`))).toEqual(
      parts(KEYS[`bull:stored:${WAITING}-00000002`].hash),
    );
  });
});
