import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Queue, WaitingError } from 'bullmq';
import { TaskScope, taskModule } from 'forkline';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Keys } from '../../../packages/bullmq/src/redis/layout.js';
import { createBullmqWorker } from '../../../packages/bullmq/src/worker/bullmq-worker.js';
import { fixture } from '../../support/fixtures.js';
import { Journal, jobs } from '../../support/journal.js';
import { runCommand } from '../../support/monitor.js';
import { failureOf, range } from '../../support/pool.js';
import {
  clientForTest,
  executorForTest,
  redisForSuite,
  redisProgram,
  unreachableUrl,
  workerForTest,
} from '../../support/redis.js';
import { runNode } from '../../support/script.js';

/** The part of a worker that fetches and locks jobs, in this process and not yet running. */
function bullmqWorkerForTest(url: string, queue: string, processor: Parameters<typeof createBullmqWorker>[2]) {
  const client = new Redis(url, { maxRetriesPerRequest: null });
  const worker = createBullmqWorker(client, { keys: new Keys(queue, 'bull'), lockMs: 2000 }, processor);
  onTestFinished(() => worker.close(true).then(() => client.disconnect()));
  worker.concurrency = 100;
  return worker.on('error', () => {});
}

describe.skipIf(!redisProgram)('forkline worker', () => {
  const redis = redisForSuite();

  test('renews its locks while a task blocks a thread for longer than they last', async () => {
    await workerForTest(redis.url, 'locks', ['--lock-ms', '1000']);
    const future = executorForTest(redis.url, 'locks').submit(jobs.spin(2500, 'done'));
    expect(await future).toBe('done');
    expect(await clientForTest(redis.url).hget(`bull:locks:${future.id}`, 'ats')).toBe('1');
  });

  test('renews the lock of a job that is back before its earlier delivery has ended', async () => {
    let deliveries = 0;
    const worker = bullmqWorkerForTest(redis.url, 'back', async (job) => {
      if (++deliveries === 1) {
        await job.moveToWait(job.token);
        await expect.poll(() => deliveries).toBe(2);
        throw new WaitingError();
      }
      await once(worker, 'locksRenewed');
    });
    const submitter = executorForTest(redis.url, 'back');
    submitter.submit(jobs.square(1));
    await submitter.detach();
    void worker.run();
    const client = clientForTest(redis.url);
    await expect.poll(() => client.zcard('bull:back:completed')).toBe(1);
    expect(deliveries).toBe(2);
  });

  test('renews the locks of jobs that it has fetched, while it is slow to fetch more', async () => {
    const executor = executorForTest(redis.url, 'slow');
    await Promise.all(range(100).map((n) => executor.put(jobs.square(n))));
    const events: string[] = [];
    const worker = bullmqWorkerForTest(redis.url, 'slow', async () => events.push('processed'));
    worker.on('locksRenewed', () => events.push('renewed'));
    worker.on('active', () => events.length > 0 || Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30));
    void worker.run();
    await expect.poll(() => events).toContain('processed');
    expect(events[0]).toBe('renewed');
  });

  test('runs forks on a fork/join pool, under a prefix, from a module that it names', async () => {
    const named = `math=${fixture('contract/jobs.mjs')}`;
    await workerForTest(redis.url, 'forks', ['--fork-join', '--threads', '2', '--prefix', 'app', '--tasks', named]);
    const math = taskModule('/anywhere/x.js', { name: 'math' });
    expect(await executorForTest(redis.url, 'forks', { prefix: 'app' }).submit(math.fib(22))).toBe(17_711);
  });

  test('outlives a job that kills its process, with --processes', async () => {
    const { child, output } = await workerForTest(redis.url, 'isolated', ['--processes', '1']);
    const executor = executorForTest(redis.url, 'isolated');
    const [fatal, next] = [executor.submit(jobs.killProcess()), executor.submit(jobs.where())];
    expect(await failureOf(fatal)).toMatchObject({ name: 'WorkerLostError', signal: 'SIGKILL' });
    expect((await next).pid).not.toBe(child.pid);
    expect([child.exitCode, output.stdout]).toEqual([null, expect.stringContaining('on 1 process.')]);
  });

  test('lets a TaskScope close only once its cancelled task has stopped', async () => {
    await workerForTest(redis.url, 'scope');
    const [scope, journal] = [new TaskScope(executorForTest(redis.url, 'scope')), new Journal()];
    scope.submit(jobs.stopSlowly(journal.path));
    scope.submit(journal.note('queued'));
    await journal.has('held');
    await scope.close();
    expect(journal.lines).toEqual(['held', 'held interrupted', 'stopped']);
  });

  test('on SIGTERM finishes what runs, leaves the rest queued, and exits with 0', async () => {
    const worker = await workerForTest(redis.url, 'drain');
    const executor = executorForTest(redis.url, 'drain');
    const journal = new Journal();
    const [held, queued] = [executor.submit(journal.hold()), executor.submit(journal.note('next'))];
    await journal.has('held');
    worker.child.kill('SIGTERM');
    await expect.poll(() => worker.output.stderr).toContain('Waiting up to 20 s for 1 task');
    journal.open();
    expect([await worker.exited, await held, queued.state]).toEqual([0, 'held released', 'queued']);
    expect(await clientForTest(redis.url).hlen('bull:drain.forkline:hosts')).toBe(0);
  });

  test('hands back a task that outlasts the drain, without waiting for its lock to lapse', async () => {
    const worker = await workerForTest(redis.url, 'late', ['--drain-ms', '50', '--lock-ms', '600000']);
    const journal = new Journal();
    const held = executorForTest(redis.url, 'late').submit(journal.hold());
    await journal.has('held');
    worker.child.kill('SIGTERM');
    expect(await worker.exited).toBe(1);
    journal.open();
    await workerForTest(redis.url, 'late');
    await held;
    expect(journal.lines).toEqual(['held', 'held interrupted', 'held', 'held released']);
  });

  test('does not sit on jobs that it fetched ahead when tasks turn long', async () => {
    await workerForTest(redis.url, 'ahead');
    const executor = executorForTest(redis.url, 'ahead');
    const journal = new Journal();
    const before = range(200).map((n) => executor.submit(jobs.square(n)));
    const held = executor.submit(journal.hold());
    const behind = range(50).map(() => executor.submit(jobs.where()));
    await Promise.all(before);
    await workerForTest(redis.url, 'ahead');
    // A job that is handed back can be overtaken, so which worker ends up with the long one is open.
    expect(await Promise.all(behind)).toHaveLength(50);
    expect(held.isDone()).toBe(false);
  });

  test('keeps the order of jobs, though some have been with a worker before', async () => {
    const [executor, client, journal] = [executorForTest(redis.url, 'order'), clientForTest(redis.url), new Journal()];
    const futures = range(300).map((index) => executor.submit(journal.note(index)));
    await expect.poll(() => client.zcard('bull:order:prioritized')).toBe(300);
    // BullMQ's count of the times that a job has been taken.
    for (const { id } of futures.filter((_, index) => index % 3 === 0)) await client.hset(`bull:order:${id}`, 'ats', 1);
    await workerForTest(redis.url, 'order');
    await Promise.all(futures);
    expect(journal.lines.map(Number)).toEqual(range(300));
  });

  test('keeps the order of jobs that it hands back, though later ones are on their way', async () => {
    const { child } = await workerForTest(redis.url, 'returns');
    const [executor, journal] = [executorForTest(redis.url, 'returns'), new Journal()];
    const futures = range(1500).map((index) => executor.submit(journal.note(index)));
    for (let index = 200; index < futures.length; index += 200) {
      await futures[index];
      // A worker that loses its core finds that the jobs it fetched ahead have waited too long.
      child.kill('SIGSTOP');
      await delay(130);
      child.kill('SIGCONT');
    }
    await Promise.all(futures);
    expect(journal.lines.map(Number)).toEqual(range(1500));
  });

  test('runs a stored job of version 1, and refuses a later version or a foreign job by name', async () => {
    const worker = await workerForTest(redis.url, 'stored');
    const queue = new Queue('stored', { connection: clientForTest(redis.url) });
    const { call } = JSON.parse(readFileSync(fixture('distributed/version-1.json'), 'utf8'));
    const [known, later, foreign] = await queue.addBulk(
      [call, { ...call, forkline: 3 }, { to: 'someone' }].map((data) => ({ name: 'jobs.echo', data })),
    );
    const found = await executorForTest(redis.url, 'stored').find(known.id as string);
    expect(await found?.future).toMatchObject({ big: -(2n ** 70n), buffer: Buffer.from('abc') });
    const reasonOf = async ({ id }: typeof known) => (await queue.getJob(id as string))?.failedReason;
    await expect.poll(() => reasonOf(later)).toContain('has format version 3, and this release of Forkline reads only');
    await expect.poll(() => reasonOf(foreign)).toContain('was not written by Forkline');
    expect(worker.child.exitCode).toBeNull();
  });
});

describe('bad flags', () => {
  test.each([
    [['--redis', 'localhost:6379'], '--redis must be a URL such as'],
    [['--queue', 'a:b'], '--queue must be'],
    [['--threads', '2.5'], 'whole number from 1 to 512'],
    [['--tasks', 'missing.js'], 'missing.js could not be loaded'],
    [['--max-rss-mb', '500'], '--max-rss-mb needs --processes'],
    [['--fork-join', '--tasks-per-thread', '2'], 'cannot be used with'],
  ])('%j is named', async (flags, message) => {
    const error = await failureOf(workerForTest(await unreachableUrl(), 'q', flags));
    expect(error.message).toContain(message);
  });

  test('there is no default Redis', async () => {
    const { code, stderr } = await runCommand(['worker', '--queue', 'q', '--tasks', 'a.js'], { FORKLINE_REDIS_URL: '' })
      .exited;
    expect([code, stderr]).toEqual([1, expect.stringContaining('--redis')]);
  });
});

/** A project that has the built package and all other packages but `missing`. */
function projectWithout(missing: string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-peers-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const home = join(folder, 'node_modules', 'forkline');
  mkdirSync(join(home, 'dist'), { recursive: true });
  cpSync('package.json', join(home, 'package.json'));
  for (const name of readdirSync('dist').filter((file) => /\.c?js$/.test(file))) {
    cpSync(join('dist', name), join(home, 'dist', name));
  }
  for (const name of readdirSync('node_modules').filter((other) => ![...missing, 'forkline'].includes(other))) {
    symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
  const run = (name: string, source: string) => {
    writeFileSync(join(folder, name), source);
    return runNode([join(folder, name)]);
  };
  return { run, cli: join(home, 'dist', 'cli.js') };
}

describe('without the optional peers', () => {
  const ADVICE = 'is not installed. Run: npm install bullmq@6 ioredis';

  test.each([['bullmq'], ['ioredis']])('import and require say that %s is missing', async (name) => {
    const { run } = projectWithout([name]);
    const runs = [run('a.mjs', "import 'forkline/bullmq';"), run('b.cjs', "require('forkline/bullmq');")];
    for (const { code, stderr } of await Promise.all(runs)) {
      expect([code, stderr]).toEqual([1, expect.stringContaining(`${name} ${ADVICE}`)]);
    }
  });

  test('the worker says so too, and all else works', async () => {
    const { run, cli } = projectWithout(['bullmq', 'ioredis']);
    const worker = await runNode([cli, 'worker', '--redis', await unreachableUrl(), '--queue', 'q', '--tasks', 'a.js']);
    expect([worker.code, worker.stderr]).toEqual([1, expect.stringContaining(ADVICE)]);
    expect(await runNode([cli, 'worker', '--help'])).toMatchObject({
      stdout: expect.stringMatching(/at\sleast\sonce/),
    });
    const served = await run(
      'serve.mjs',
      `import 'forkline';
      import 'forkline/monitor';
      console.log = () => process.kill(process.pid, 'SIGTERM');
      process.argv.push('serve', '--port', '0');
      await import('./node_modules/forkline/dist/cli.js');`,
    );
    expect(served).toMatchObject({ code: 0, stderr: '' });
  });
});
