import { writeFileSync } from 'node:fs';
import { CancellationError, type ScheduledFuture, WorkerLostError } from 'forkline';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { startProxy } from '../../../scripts/tcp-proxy.mjs';
import { fixture } from '../../support/fixtures.js';
import { Journal, jobs } from '../../support/journal.js';
import { runCommand } from '../../support/monitor.js';
import { failureOf } from '../../support/pool.js';
import {
  clientForTest,
  executorForTest,
  redisForSuite,
  redisProgram,
  spawnWorker,
  unreachableUrl,
  workerForTest,
} from '../../support/redis.js';
import { runNode } from '../../support/script.js';

const UTC = { timeZone: 'UTC' };

/**
 * A whole second that is about to come, and expressions that match it each day, and never again. The clock stands still
 * until the caller's next `await`, so that second is still to come for each schedule that is made before it.
 */
function soon() {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now());
  queueMicrotask(() => clock.mockRestore());
  const at = new Date(Math.ceil(Date.now() / 1000 + 0.3) * 1000);
  const time = `${at.getUTCSeconds()} ${at.getUTCMinutes()} ${at.getUTCHours()}`;
  return {
    epochMs: at.getTime(),
    daily: `${time} * * *`,
    once: `${time} ${at.getUTCDate()} ${at.getUTCMonth() + 1} * ${at.getUTCFullYear()}`,
    passed: () => expect.poll(() => Date.now()).toBeGreaterThan(at.getTime()),
  };
}

describe.skipIf(!redisProgram)('a cron schedule in Redis', () => {
  const redis = redisForSuite();
  /** For the tests whose schedules end by themselves. */
  let worker: ReturnType<typeof spawnWorker>;
  beforeAll(async () => {
    worker = spawnWorker(redis.url, 'ending');
    await worker.serving;
  });
  afterAll(() => worker.kill());

  test('keeps a run that is due when it is made again, the same or changed, or while it is on its way', async () => {
    const journal = new Journal();
    const proxy = await startProxy(Number(new URL(await unreachableUrl()).port));
    const { epochMs, daily, once, passed } = soon();
    const start = (changing: string) => {
      const executor = executorForTest(redis.url, 'again');
      executor.scheduleCron(journal.note('same'), daily, { ...UTC, id: 'same' });
      executor.scheduleCron(journal.note('last'), once, { ...UTC, id: 'last' });
      executor.scheduleCron(journal.note(changing), daily, { ...UTC, id: 'changed' });
      return executor.close();
    };
    const cutOff = executorForTest(proxy.url, 'again', { connectTimeoutMs: 600_000 });
    cutOff.scheduleCron(journal.note('delayed'), daily, { ...UTC, id: 'delayed' });
    await start('old');
    await passed();
    await start('new');
    proxy.target = Number(new URL(redis.url).port);
    await cutOff.close();
    await proxy.stop();

    await workerForTest(redis.url, 'again');
    const client = clientForTest(redis.url);
    await expect.poll(() => client.zcard('bull:again:completed')).toBe(4);
    expect(journal.lines.sort()).toEqual(['delayed', 'last', 'new', 'same']);
    const tomorrow = ['changed', 'delayed', 'same'].flatMap((id) => [id, `${epochMs + 86_400_000}`]);
    await expect.poll(() => client.zrange('bull:again:repeat', 0, '-1', 'WITHSCORES')).toEqual(tomorrow);
  });

  test('ends after its last run, retries included, whether that succeeds or fails', async () => {
    const errors: unknown[] = [];
    const executor = executorForTest(redis.url, 'ending', { onError: (error) => errors.push(error) });
    const [{ once }, journal] = [soon(), new Journal()];
    const retried = executor.scheduleCron(jobs.failUntil(journal.path, 2), once, {
      ...UTC,
      retry: { attempts: 2, delayMs: 50 },
    });
    const failing = executor.scheduleCron(jobs.raise('no'), once, UTC);
    expect(await Promise.all([retried, failing])).toEqual([undefined, undefined]);
    expect([retried.runs, journal.lines.length, errors, await executor.listSchedules()]).toEqual([1, 2, ['no'], []]);
    await expect.poll(() => worker.output.stderr).toContain(`schedule ${failing.id} (jobs.raise) failed`);
    expect(await failureOf(executor.scheduleCron(jobs.raise('no'), once, UTC))).toBeInstanceOf(RangeError);
    expect(() => executor.scheduleCron(jobs.raise('no'), '0 0 30 2 *')).toThrow('matches no time in the future');
  });

  test('ends when a run calls stopRepeating', async () => {
    const executor = executorForTest(redis.url, 'ending');
    const future = executor.scheduleCron(jobs.stopSchedule(), '* * * * * *');
    expect([await future, future.runs, await executor.listSchedules()]).toEqual([undefined, 1, []]);
    expect(await clientForTest(redis.url).zcard('bull:ending:delayed')).toBe(0);
  });

  test('that stops on failure ends with the last retry of a run', async () => {
    const errors: unknown[] = [];
    const executor = executorForTest(redis.url, 'ending', { onError: (error) => errors.push(error) });
    const [{ daily }, journal] = [soon(), new Journal()];
    const options = { ...UTC, onFailure: 'stop', retry: { attempts: 2, delayMs: 0 } } as const;
    const handled = executor.scheduleCron(jobs.failUntil(journal.path, 9), daily, options);
    const unhandled = executor.scheduleCron(jobs.raise('no'), daily, options);
    expect([(await failureOf(handled)).message, handled.runs]).toEqual(['run 2', 1]);
    await expect.poll(() => unhandled.state).toBe('failed');
    expect([errors, await executor.listSchedules()]).toEqual([['no'], []]);
    expect(await clientForTest(redis.url).get(`bull:ending.forkline:ended:${handled.id}`)).toMatch(/^failed:.*run 2/);
  });

  test('ends when it leaves the config file that made it, unless another file or a program made it too', async () => {
    const executor = executorForTest(redis.url, 'files');
    const [client, { path }] = [clientForTest(redis.url), new Journal()];
    const cronAt = (hour: number) => `0 0 ${hour} 1 1 * 2099`;
    const hours = async () => (await executor.listSchedules()).map(({ cron }) => Number(cron.split(' ')[2])).sort();
    const serve = async (file: string, wanted: number[], makers: number) => {
      const schedules = wanted.map((hour) => ({ task: 'jobs.square', args: [2], cron: cronAt(hour), ...UTC }));
      const executors = [{ name: 'files', kind: 'distributed', connection: redis.url }];
      writeFileSync(path + file, JSON.stringify({ tasks: [fixture('contract/jobs.mjs')], executors, schedules }));
      await runCommand(['serve', '--port', '0', '--config', path + file]).url();
      await expect.poll(countMakers).toBe(makers);
    };
    const countMakers = async () => {
      const hashes = await Promise.all(
        (await executor.listSchedules()).map(({ id }) => client.hgetall(`bull:files:repeat:${id}`)),
      );
      return hashes.flatMap(Object.entries).filter(([name, value]) => name.includes('maker') && value === '1').length;
    };
    for (const hour of [3, 6]) executor.scheduleCron(jobs.square(2), cronAt(hour), UTC);
    await serve('a.json', [1, 2, 3, 4], 6);
    await serve('b.json', [4, 5], 8);
    await serve('a.json', [1], 5);
    expect(await hours()).toEqual([1, 3, 4, 5, 6]);
  });

  test('fails a run that has lost too many workers, and goes on', async () => {
    const errors: unknown[] = [];
    const executor = executorForTest(redis.url, 'deadly', { onError: (error) => errors.push(error) });
    const client = clientForTest(redis.url);
    const { daily, epochMs } = soon();
    const future = executor.scheduleCron(jobs.killProcess(), daily, { ...UTC, id: 'a', retry: { attempts: 9 } });
    const pendingAt = () => client.zscore('bull:deadly:repeat', 'a');
    await expect.poll(pendingAt).not.toBeNull();
    // BullMQ's count of the workers that it has lost.
    await client.hset(`bull:deadly:repeat:a:${await pendingAt()}`, 'stc', 6);
    await workerForTest(redis.url, 'deadly');
    await expect.poll(() => errors).toEqual([expect.any(WorkerLostError)]);
    expect([future.state, await pendingAt()]).toEqual(['scheduled', `${epochMs + 86_400_000}`]);
  });

  test('when cancelled by a process that found it, stops its runs and is not restored by one that was cut off', async () => {
    await workerForTest(redis.url, 'cancel');
    const proxy = await startProxy(Number(new URL(redis.url).port));
    const owner = executorForTest(proxy.url, 'cancel', { onError: () => {} });
    const [journal, client, { daily }] = [new Journal(), clientForTest(redis.url), soon()];
    const owned = [journal.hold(), journal.note('waiting')].map((task, index) =>
      owner.scheduleCron(task, daily, { ...UTC, priority: -index }),
    );
    await journal.has('held');
    await expect.poll(() => client.zcard('bull:cancel:prioritized')).toBe(1);
    const { target } = proxy;
    proxy.target = Number(new URL(await unreachableUrl()).port);
    proxy.cut();

    const other = executorForTest(redis.url, 'cancel');
    const [running, waiting] = await Promise.all(owned.map(({ id }) => other.find(id)));
    expect((waiting?.future as ScheduledFuture<void> | undefined)?.delayMs).toBeLessThanOrEqual(0);
    waiting?.future.cancel();
    await expect.poll(() => client.zcard('bull:cancel:prioritized')).toBe(0);
    running?.future.cancel(true);
    await journal.has('held interrupted');
    proxy.target = target;
    for (const future of owned) expect(await failureOf(future)).toBeInstanceOf(CancellationError);
    expect([await other.listSchedules(), journal.lines]).toEqual([[], ['held', 'held interrupted']]);
    await proxy.stop();
    other.scheduleCron(journal.note('made again'), '* * * * * *', { id: owned[0].id });
    await journal.has('made again');
  });

  test('passes over a time that has had its run, from a worker whose clock is ahead', async () => {
    const client = clientForTest(redis.url);
    const year = new Date().getUTCFullYear();
    await client.hset(`bull:skew:repeat:a:${Date.UTC(year + 1, 0)}`, 'name', 'jobs.square', 'finishedOn', 1);
    const executor = executorForTest(redis.url, 'skew');
    executor.scheduleCron(jobs.square(2), '0 0 1 1 *', { ...UTC, id: 'a' });
    await expect.poll(() => client.zscore('bull:skew:repeat', 'a')).toBe(`${Date.UTC(year + 2, 0)}`);
  });

  test('is stored with an IANA name for a zone that the process knows by no name, and refused if there is none', async () => {
    const script = `
      import { taskModule } from 'forkline';
      import { DistributedExecutor } from 'forkline/bullmq';
      const executor = new DistributedExecutor({ name: 'zones', connection: '${redis.url}' });
      for (const [id, zone] of Object.entries({ a: 'UTC0', b: '', c: 'ABC-9', d: 'ABC-15' })) {
        process.env.TZ = zone;
        try {
          executor.scheduleCron(taskModule('/anywhere/jobs.js').square(2), '0 6 * * *', { id });
        } catch (error) {
          console.error(error.message);
        }
      }
      await executor.close();`;
    const { code, stderr } = await runNode(['--input-type=module', '-e', script]);
    expect([code, stderr.match(/TZ=.*no IANA name/g)]).toEqual([0, ['TZ=ABC-15) has no IANA name']]);
    const zones = (await executorForTest(redis.url, 'zones').listSchedules()).map(
      ({ id, timeZone }) => `${id} ${timeZone}`,
    );
    expect(zones.sort()).toEqual(['a UTC', 'b UTC', 'c Etc/GMT-9']);
  });
});
