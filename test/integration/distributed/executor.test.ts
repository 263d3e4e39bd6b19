import { setImmediate } from 'node:timers/promises';
import {
  CancellationError,
  RejectedExecutionError,
  type ScheduledFuture,
  SerializationError,
  taskModule,
} from 'forkline';
import { DistributedExecutor } from 'forkline/bullmq';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { failureOf, range, sharedWords, untilRunning } from '../../support/pool.js';
import {
  clientForTest,
  executorForTest,
  redisForSuite,
  redisProgram,
  spawnWorker,
  unreachableUrl,
} from '../../support/redis.js';
import { runScript } from '../../support/script.js';

describe('refusals', () => {
  test('what cannot cross machines is refused by name, and leaves no trace', async () => {
    const executor = executorForTest(await unreachableUrl(), 'q');
    const task = jobs.echo(1);
    expect(() => executor.submit(task, { key: 'a' } as never)).toThrow('cannot honour "key"');
    expect(() => executor.submit(task, { transfer: [] } as never)).toThrow('cannot honour "transfer"');
    expect(() => executor.submit(task, { priority: 0.5 })).toThrow('priority must be a whole number from -1000000');
    expect(() => executor.submit(task, { retry: { attempts: 0 } })).toThrow('retry.attempts');
    expect(() => executor.stream(task)).toThrow('cannot honour stream()');
    expect(() => executor.submit(jobs.echo({ flags: sharedWords(1) }))).toThrow(/args\[0\]\.flags .* shared memory/);
    expect(() => executor.submit(jobs.echo(Buffer.alloc(7 * 2 ** 20)))).toThrow('limit of 8 MiB');
    expect(() => executor.schedule(task, new Date('soon'))).toThrow('The delay must be');
    expect(() => executor.scheduleCron(task, 'daily')).toThrow('not a cron expression');
    expect(() => executor.scheduleCron(task, '* * * * *', { id: 'a:b' })).toThrow('id must be');
    expect(executor.stats().submitted).toBe(0);
  });

  test.each([
    [{ name: 'a:b' }, 'name must be'],
    [{ connection: undefined }, 'connection must be a Redis URL or ioredis options'],
    [{ connection: {} }, 'connection must have a host'],
    [{ threads: 4 }, '"threads" is not an option of DistributedExecutor'],
    [{ retention: { count: 0 } }, 'retention.count'],
    [{ retry: { attempts: 2, backoff: 'linear' } }, 'retry.backoff'],
  ])('the options %j are refused', async (options, message) => {
    const connection = await unreachableUrl();
    expect(() => new DistributedExecutor({ name: 'q', connection, ...options } as never)).toThrow(message);
  });
});

describe.skipIf(!redisProgram)('with a worker', () => {
  const redis = redisForSuite();
  let worker: ReturnType<typeof spawnWorker>;
  beforeAll(() => {
    worker = spawnWorker(redis.url, 'q', ['--threads', '2']);
    return worker.serving;
  });
  afterAll(() => worker.kill());

  test('a connection is a URL, options or a client', async () => {
    const { hostname: host, port } = new URL(redis.url);
    for (const connection of [new URL(redis.url), { host, port }, { url: redis.url }, clientForTest(redis.url)]) {
      expect(await executorForTest(connection as never, 'q').submit(jobs.where())).toMatchObject({
        pid: worker.child.pid,
      });
    }
  });

  test('a module is found by its name alone, and an unknown one fails clearly', async () => {
    const executor = executorForTest(redis.url, 'q');
    expect(await executor.submit(taskModule('/elsewhere/other.ts', { name: 'jobs' }).square(3))).toBe(9);
    expect(await failureOf(executor.submit(taskModule('/elsewhere/billing.js').charge()))).toMatchObject({
      name: 'TaskLoadError',
      message: expect.stringMatching(/"billing" is not a task module of the worker on .* It has: jobs\./),
    });
  });

  test('a large result arrives, and one past the limit fails its task', async () => {
    const executor = executorForTest(redis.url, 'q');
    expect((await executor.submit(jobs.bytes(2 ** 20))).equals(Buffer.alloc(2 ** 20))).toBe(true);
    const error = await failureOf(executor.submit(jobs.bytes(7 * 2 ** 20)));
    expect(error).toBeInstanceOf(SerializationError);
    expect(error.message).toMatch(/^result cannot cross machines.*8 MiB/);
  });

  test('a task is retried with backoff, and the last error is the one that counts', async () => {
    const executor = executorForTest(redis.url, 'q', { retry: { attempts: 3, delayMs: 60 } });
    const [lucky, unlucky] = [new Journal(), new Journal()];
    const failing = executor.submit(jobs.failUntil(unlucky.path, 9), { retry: { attempts: 2, delayMs: 0 } });
    expect(await executor.submit(jobs.failUntil(lucky.path, 3))).toBe(3);
    const [first, second, third] = lucky.lines.map(Number);
    expect(second - first).toBeGreaterThanOrEqual(59);
    expect(third - second).toBeGreaterThanOrEqual(119);
    expect((await failureOf(failing)).message).toBe('run 2');
  });

  test('a full queue refuses submit, and put and map wait for room', async () => {
    const executor = executorForTest(redis.url, 'q', { queueCapacity: 2 });
    const first = [executor.submit(jobs.square(0)), executor.submit(jobs.square(1))];
    expect(() => executor.submit(jobs.square(2))).toThrow(RejectedExecutionError);
    const controller = new AbortController();
    const abandoned = failureOf(executor.put(jobs.square(9), { signal: controller.signal }));
    const waiting = range(5).map((n) => executor.put(jobs.square(2 + n)));
    controller.abort();
    expect(executor.stats().submitted).toBe(2);
    expect(await abandoned).toBeInstanceOf(CancellationError);
    const futures = [...first, ...(await Promise.all(waiting)).map(({ future }) => future)];
    expect(await Promise.all(futures)).toEqual(range(7).map((n) => n * n));
    const squares = [];
    for await (const square of executor.map(range(20), (n) => jobs.square(n))) squares.push(square);
    expect(squares).toEqual(range(20).map((n) => n * n));
  });

  test('a script that never closes its executor exits once its work is done, and not before', async () => {
    const ran = await runScript(`
      import { taskModule } from 'forkline';
      import { DistributedExecutor } from 'forkline/bullmq';
      const executor = new DistributedExecutor({ name: 'q', connection: '${redis.url}' });
      executor.submit(taskModule('/anywhere/jobs.js').slowSquare(4, 200)).then(console.log);`);
    expect(ran).toEqual({ code: 0, stdout: '16\n', stderr: '' });
  });

  test('delayed and cron tasks outlive their submitter, and the next one finds them by id', async () => {
    const journal = new Journal();
    const { stdout } = await runScript(`
      import { taskModule } from 'forkline';
      import { DistributedExecutor } from 'forkline/bullmq';
      const note = (line) => taskModule('/anywhere/jobs.js').note(${JSON.stringify(journal.path)}, line);
      const executor = new DistributedExecutor({ name: 'q', connection: '${redis.url}' });
      await executor.ready();
      const futures = [
        executor.schedule(note('soon'), 500),
        executor.schedule(note('tomorrow'), new Date(Date.now() + 86_400_000)),
        executor.scheduleCron(note('tick'), '* * * * * *', { timeZone: 'Europe/Oslo' }),
      ];
      await executor.close();
      console.log(futures.map((future) => future.id).join());`);
    await journal.has('soon');
    await journal.has('tick');
    const executor = executorForTest(redis.url, 'q');
    const found = await Promise.all(stdout.split(',').map((id) => executor.find(id.trim())));
    const [soon, tomorrow, cron] = found.map((each) => each?.future as ScheduledFuture<unknown>);
    expect([await soon, soon.runs, tomorrow.state, cron.state]).toEqual(['soon', 1, 'scheduled', 'scheduled']);
    expect(tomorrow.delayMs).toBeGreaterThan(86_000_000);
    expect(await executor.listSchedules()).toEqual([
      { id: cron.id, task: 'jobs.note', cron: '* * * * * *', timeZone: 'Europe/Oslo' },
    ]);
    await expect.poll(() => cron.runs).toBeGreaterThan(0);
    tomorrow.cancel();
    cron.cancel();
    await executor.close();
    const client = clientForTest(redis.url);
    expect([await client.zcard('bull:q:repeat'), await client.zcard('bull:q:delayed')]).toEqual([0, 0]);
  });

  test('a flood reaches Redis in order, and what is cancelled or replaced on the way does not stay', async () => {
    const executor = executorForTest(redis.url, 'flood');
    const client = clientForTest(redis.url);
    await executor.ready();
    const futures = range(1000).map((n) => executor.submit(jobs.square(n)));
    for (const id of range(20)) executor.scheduleCron(jobs.square(id), '0 0 1 1 *', { id: `early-${id}` });
    executor.scheduleCron(jobs.square(1), '0 0 1 1 *', { id: 'replaced' });
    while ((await client.exists('bull:flood:repeat')) === 0);
    executor.scheduleCron(jobs.square(2), '0 0 2 2 *', { id: 'replaced' });
    futures.push(...range(1000).map((n) => executor.submit(jobs.square(n))));
    await setImmediate();
    const kept = futures.filter((future, n) => n % 100 !== 0 || !future.cancel()).map((future) => future.id);
    await executor.detach();
    expect(await client.zrange('bull:flood:prioritized', 0, '-1')).toEqual(kept);
    expect(await client.hget('bull:flood:repeat:replaced', 'pattern')).toBe('0 0 2 2 *');
  });

  test('the same schedule from two submitters is one, whose failures go to onError and do not end it', async () => {
    const errors: unknown[] = [];
    const first = executorForTest(redis.url, 'q', { onError: (error) => errors.push(error) });
    const second = executorForTest(redis.url, 'q', { onError: () => {} });
    const [mine, theirs] = [first, second].map((executor) => executor.scheduleCron(jobs.raise('no'), '* * * * * *'));
    await expect.poll(() => errors).toEqual(['no', 'no']);
    expect([mine.id, await clientForTest(redis.url).zcard('bull:q:repeat')]).toEqual([theirs.id, 1]);
    theirs.cancel();
    expect(await failureOf(mine)).toBeInstanceOf(CancellationError);
  });

  test('after detach, another executor finds a running task with its report, and can interrupt it', async () => {
    const journal = new Journal();
    const [first, second, third] = range(3).map(() => executorForTest(redis.url, 'q'));
    const left = first.submit(journal.hold());
    await expect.poll(() => left.latest).toBe('holding');
    await first.detach();
    expect((await failureOf(left)).message).toContain('goes on in Redis');
    const [canceller, watcher] = await Promise.all([second.find(left.id), third.find(left.id)]);
    expect([canceller?.future.state, canceller?.future.latest]).toEqual(['running', 'holding']);
    canceller?.future.cancel(true);
    await journal.has('held interrupted');
    await expect.poll(() => watcher?.future.state).toBe('cancelled');
    expect((await third.find(left.id))?.future.state).toBe('cancelled');
  });

  test('a cancelled task is found as cancelled, also at the moment that its run ends', async () => {
    const [submitter, finder] = range(2).map(() => executorForTest(redis.url, 'q'));
    const client = clientForTest(redis.url);
    const states = new Set();
    for (const round of range(30)) {
      const journal = new Journal();
      const held = submitter.submit(journal.hold());
      await expect.poll(() => held.latest).toBe('holding');
      held.cancel(false);
      await expect.poll(async () => (await finder.find(held.id))?.future.state).toBe('cancelled');
      setTimeout(() => journal.open(), round % 5);
      while (await client.exists(`bull:q:${held.id}:lock`)) states.add((await finder.find(held.id))?.future.state);
    }
    expect([...states]).toEqual(['cancelled']);
  });

  test('an interrupt whose message was missed still arrives', async () => {
    const journal = new Journal();
    const future = executorForTest(redis.url, 'q').submit(journal.hold());
    await untilRunning(future);
    await journal.has('held');
    await clientForTest(redis.url).set(`bull:q.forkline:cancelled:${future.id}`, 'interrupt');
    await journal.has('held interrupted');
  });

  test('finished jobs are found until the retention rule removes them', async () => {
    const executor = executorForTest(redis.url, 'q', { retention: { count: 3 } });
    const failed = executor.submit(jobs.raise(new RangeError('kept')));
    await failureOf(failed);
    const oldest = executor.submit(jobs.square(1));
    await oldest;
    await Promise.all(range(4).map(() => executor.submit(jobs.slowSquare(2, 3))));
    expect(await clientForTest(redis.url).zcard('bull:q:completed')).toBe(3);
    for (const id of [oldest.id, 'unknown', 'meta', 'events', 'id']) expect(await executor.find(id)).toBeUndefined();
    expect((await executor.find(failed.id))?.future.exceptionNow()).toEqual(new RangeError('kept'));
  });
});
