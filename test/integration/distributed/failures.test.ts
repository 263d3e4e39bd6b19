import { inspect } from 'node:util';
import { CancellationError, RejectedExecutionError, WorkerLostError } from 'forkline';
import { RedisUnavailableError } from 'forkline/bullmq';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../../../scripts/tcp-proxy.mjs';
import { Journal, jobs } from '../../support/journal.js';
import { failureOf, range } from '../../support/pool.js';
import {
  clientForTest,
  executorForTest,
  redisForSuite,
  redisForTest,
  redisProgram,
  unreachableUrl,
  workerForTest,
} from '../../support/redis.js';
import { runScript } from '../../support/script.js';
import { volume } from '../../support/volume.js';

const SHORT_LOCK = ['--lock-ms', '1000'];
const DURABLE = ['--appendonly', 'yes', '--appendfsync', 'always'];
const squares = (count: number) => range(count).map((n) => n * n);

describe.skipIf(!redisProgram)('when a worker dies', () => {
  test('under load, by SIGKILL, all futures still settle with the right values', async () => {
    const count = volume(600, 2000);
    const { url } = await redisForTest();
    const flags = [...SHORT_LOCK, '--threads', '2', '--tasks-per-thread', '4'];
    const workers = await Promise.all([workerForTest(url, 'q', flags), workerForTest(url, 'q', flags)]);
    const executor = executorForTest(url, 'q');
    const journal = new Journal();
    // More than one worker can hold, so the victim is sure to die with some.
    const held = range(12).map((n) => executor.submit(journal.hold(`${n}`)));
    const futures = range(count).map((n) => executor.submit(jobs.slowSquare(n, 6)));
    await expect.poll(() => executor.stats().succeeded).toBeGreaterThan(100);
    await workers[0].kill();
    expect(executor.stats().succeeded).toBeLessThan(count);
    journal.open();
    expect(await Promise.all(futures)).toEqual(squares(count));
    await Promise.all(held);
    expect(executor.stats()).toMatchObject({ submitted: count + 12, succeeded: count + 12 });
    expect(journal.lines.filter((line) => !line.includes('released')).length).toBeGreaterThan(12);
  });

  test('a job that was cancelled while it held it is not run again', async () => {
    const { url } = await redisForTest();
    const worker = await workerForTest(url, 'q', ['--lock-ms', '600000']);
    const executor = executorForTest(url, 'q');
    const journal = new Journal();
    const future = executor.submit(journal.hold());
    await journal.has('held');
    await worker.kill();
    future.cancel(true);
    await executor.close();
    // The lock lapses only after the cancellation, which would otherwise remove the job.
    const client = clientForTest(url);
    expect(await client.del(`bull:q:${future.id}:lock`, 'bull:q:stalled-check')).toBe(2);
    await workerForTest(url, 'q', SHORT_LOCK);
    await expect.poll(() => client.hget(`bull:q:${future.id}`, 'failedReason')).toContain('CancellationError');
    expect(journal.lines).toEqual(['held']);
  });

  test('a job that has lost too many workers fails, and says so', async () => {
    const { url } = await redisForTest();
    const executor = executorForTest(url, 'q');
    const { future } = await executor.put(jobs.killProcess());
    await clientForTest(url).hset(`bull:q:${future.id}`, 'stc', 5);
    await (await workerForTest(url, 'q', SHORT_LOCK)).exited;
    await workerForTest(url, 'q', SHORT_LOCK);
    const error = await failureOf(future);
    expect(error).toBeInstanceOf(WorkerLostError);
    expect(error.message).toContain('stalled');
  });
});

describe.skipIf(!redisProgram)('when Redis', () => {
  const shared = redisForSuite();

  test('is killed and restarted mid-run with its append-only file, no accepted task is lost', async () => {
    const count = volume(500, 1000);
    const redis = await redisForTest(DURABLE);
    const flags = [...SHORT_LOCK, '--tasks-per-thread', '4'];
    const workers = await Promise.all([workerForTest(redis.url, 'q', flags), workerForTest(redis.url, 'q', flags)]);
    const executor = executorForTest(redis.url, 'q');
    // Nobody watches these, so only the append-only file can save them.
    const journal = new Journal();
    const leaver = executorForTest(redis.url, 'q');
    for (const n of range(20)) leaver.submit(journal.note(n), { priority: -1 });
    const futures = range(count).map((n) => executor.submit(jobs.slowSquare(n, 10)));
    await expect.poll(() => executor.stats().succeeded).toBeGreaterThan(50);
    for (const n of range(20)) leaver.submit(journal.note(20 + n), { priority: -1 });
    await leaver.detach();
    await redis.kill();
    expect(executor.stats().succeeded).toBeLessThan(count);
    expect(journal.lines).not.toContain('39');
    futures.push(executor.submit(jobs.square(count)));
    await redis.start();
    expect(await Promise.all(futures)).toEqual(squares(count + 1));
    await expect.poll(() => new Set(journal.lines).size).toBe(40);
    expect(workers[0].output.stderr).toMatch(/Lost Redis at 127.*\n.*is back/s);
  });

  test('restarts empty, the submitter stores its tasks and schedules again', async () => {
    const redis = await redisForTest();
    const executor = executorForTest(redis.url, 'q');
    const journal = new Journal();
    executor.scheduleCron(journal.note('tick'), '* * * * * *');
    const stored = await Promise.all(range(10).map((n) => executor.put(jobs.square(n))));
    await redis.kill();
    await redis.start();
    await workerForTest(redis.url, 'q');
    expect(await Promise.all(stored.map(({ future }) => future))).toEqual(squares(10));
    await journal.has('tick');
  });

  test('has trimmed the events that a stopped submitter missed, it reconciles and runs nothing twice', async () => {
    const { url } = await redisForTest();
    const client = clientForTest(url);
    const journal = new Journal();
    // The submitter blocks its own event loop until the journal is opened.
    const submitter = runScript(`
      import { existsSync } from 'node:fs';
      import { taskModule } from 'forkline';
      import { DistributedExecutor } from 'forkline/bullmq';
      const jobs = taskModule('/anywhere/jobs.js');
      const executor = new DistributedExecutor({ name: 'q', connection: '${url}' });
      const journal = ${JSON.stringify(journal.path)};
      const stored = await Promise.all(Array.from({ length: 3000 }, (_, n) => executor.put(jobs.note(journal, n))));
      while (!existsSync(journal + '.open')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
      const values = await Promise.all(stored.map(({ future }) => future));
      console.log(values.every((value, n) => value === n));`);
    await expect.poll(() => client.zcard('bull:q:prioritized')).toBe(3000);
    await workerForTest(url, 'q');
    await expect.poll(() => client.zcard('bull:q:completed')).toBe(3000);
    await client.xtrim('bull:q:events', 'MAXLEN', 2500);
    journal.open();
    expect(await submitter).toEqual({ code: 0, stdout: 'true\n', stderr: '' });
    expect(journal.lines).toHaveLength(3000);
  });

  test.each(['kept', 'trimmed'])(
    'has cleaned up jobs of a submitter that was cut off, and %s their events, none runs again',
    async (events) => {
      const { url } = shared;
      const proxy = await startProxy(Number(new URL(url).port));
      onTestFinished(proxy.stop);
      const [executor, journal] = [executorForTest(proxy.url, events, { retention: { count: 2 } }), new Journal()];
      const stored = await Promise.all(range(10).map((n) => executor.put(journal.note(n))));
      const { target } = proxy;
      proxy.target = Number(new URL(await unreachableUrl()).port);
      proxy.cut();
      await workerForTest(url, events);
      expect(await executorForTest(url, events, { retention: { count: 2 } }).submit(jobs.square(3))).toBe(9);
      if (events === 'trimmed') await clientForTest(url).xtrim(`bull:${events}:events`, 'MAXLEN', 1);
      proxy.target = target;
      const outcomes = await Promise.all(
        stored.map(({ future }) => future.catch((error) => (error as { code: string }).code)),
      );
      const gone = outcomes.filter((outcome, n) => outcome !== n);
      // Which of the last two stays is open if they end in the same millisecond.
      expect(new Set(gone)).toEqual(new Set(events === 'kept' ? [] : ['ERR_FORKLINE_RESULT_GONE']));
      expect([gone.length >= 8, journal.lines.length]).toEqual([events === 'trimmed', 10]);
    },
  );

  test('is a cluster, ready(), a task and a worker say so at once', async () => {
    const port = new URL(await unreachableUrl()).port;
    const { url } = await redisForTest(['--cluster-enabled', 'yes', '--cluster-port', port]);
    const executor = executorForTest(url, 'q', { connectTimeoutMs: 600_000 });
    const waits = [executor.ready(), executor.submit(jobs.square(2)), workerForTest(url, 'q')];
    for (const { message } of await Promise.all(waits.map(failureOf))) {
      expect(message).toContain('Redis Cluster is not supported');
    }
  });

  test('stops answering, futures fail after outageTimeoutMs, and are found again afterwards', async () => {
    const redis = await redisForTest();
    const executor = executorForTest(redis.url, 'q', { connectTimeoutMs: 2000, outageTimeoutMs: 0 });
    const { future } = await executor.put(jobs.square(9));
    redis.signal('SIGSTOP');
    const error = await failureOf(future);
    redis.signal('SIGCONT');
    expect(error).toBeInstanceOf(RedisUnavailableError);
    expect(error.message).toMatch(/has not answered.*may still run/);
    await workerForTest(redis.url, 'q');
    expect(await (await executor.find(future.id))?.future).toBe(81);
  });

  test('is out of memory, the task fails with its reason, and later ones run', async () => {
    const { url } = await redisForTest();
    const client = clientForTest(url);
    const executor = executorForTest(url, 'q');
    await executor.ready();
    await client.config('SET', 'maxmemory', 1);
    const error = await failureOf(executor.put(jobs.square(2)));
    expect(error).toBeInstanceOf(RejectedExecutionError);
    expect(error.message).toContain('OOM');
    await client.config('SET', 'maxmemory', 0);
    expect((await executor.put(jobs.square(2))).future.state).toBe('queued');
  });

  test('is flushed, or a job is deleted with no event, its future is cancelled', async () => {
    const { url } = await redisForTest();
    const { future } = await executorForTest(url, 'q').put(jobs.square(2));
    await clientForTest(url).flushall();
    const error = await failureOf(future);
    expect(error).toBeInstanceOf(CancellationError);
    expect(error.message).toContain('deleted from Redis');
  });

  test('refuses the password, the error comes at once and does not repeat it', async () => {
    const { url } = await redisForTest(['--requirepass', 'right#1']);
    const as = (password: string) => url.replace('//', `//:${password}@`);
    const error = await failureOf(executorForTest(as('wrong1'), 'q', { connectTimeoutMs: 600_000 }).ready());
    expect(error.message).toMatch(/WRONGPASS.*Check the user, the password/);
    expect(inspect(error, { depth: null })).not.toMatch(/wrong1|args:/);
    await expect(workerForTest(as('wrong1'), 'q')).rejects.toThrow(/exited with 1: Cannot reach Redis.*WRONGPASS/);
    await expect(executorForTest(`${as('right%231')}/99`, 'q').ready()).rejects.toThrow('DB index is out of range');
    await executorForTest(as('right%231'), 'q').ready();
  });
});

describe('when Redis is unreachable', () => {
  test('futures, put, ready, find and detach fail with a clear error, and close returns', async () => {
    const url = await unreachableUrl();
    const executor = executorForTest(url, 'q', { connectTimeoutMs: 100 });
    const waits = [executor.submit(jobs.square(2)), executor.put(jobs.square(2)), executor.ready(), executor.find('a')];
    const failures = Promise.all([...waits, executor.detach()].map(failureOf));
    await executor.close();
    for (const error of await failures) {
      expect(error).toBeInstanceOf(RedisUnavailableError);
      expect(error.code).toBe('ERR_FORKLINE_REDIS_UNAVAILABLE');
      expect(error.message).toContain(`Cannot reach Redis at ${new URL(url).host}: connect ECONNREFUSED`);
    }
  });

  test('a worker exits with one line', async () => {
    const starting = workerForTest(await unreachableUrl(), 'q', ['--connect-timeout-ms', '100']);
    await expect(starting).rejects.toThrow(/exited with 1: Cannot reach Redis at .*ECONNREFUSED.*did not start.*\n$/);
  });

  test('an executor that is never closed does not keep the process alive', async () => {
    const { code, stdout } = await runScript(`
      import { DistributedExecutor } from 'forkline/bullmq';
      const executor = new DistributedExecutor({ name: 'q', connection: '${await unreachableUrl()}', connectTimeoutMs: 0 });
      await executor.ready().catch((error) => console.log(error.name));`);
    expect([code, stdout]).toEqual([0, 'RedisUnavailableError\n']);
  });
});
