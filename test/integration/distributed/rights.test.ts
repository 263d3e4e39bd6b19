import { readFileSync } from 'node:fs';
import { RejectedExecutionError } from 'forkline';
import { describe, expect, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { failureOf } from '../../support/pool.js';
import {
  clientForTest,
  executorForTest,
  healthOf,
  redisForTest,
  redisProgram,
  workerForTest,
} from '../../support/redis.js';

/** The rules that the manual gives, for the queue `images`. */
const RULES = (/ACL SETUSER forkline ([^`]+)/.exec(readFileSync('docs/redis.md', 'utf8')) as string[])[1].match(
  /[~&+]\S+/g,
) as string[];

async function redisWithUser(rules: string[]) {
  const { url } = await redisForTest();
  const admin = clientForTest(url);
  const grant = (...more: string[]) => admin.call('ACL', 'SETUSER', 'forkline', ...more);
  await grant('on', '>secret', 'resetchannels', ...rules);
  return { url: url.replace('//', '//forkline:secret@'), admin, grant };
}

const without = (...rights: string[]) => RULES.filter((rule) => !rights.includes(rule));

describe.skipIf(!redisProgram)('the ACL of Redis', () => {
  test('in the manual is enough for all that a submitter and a worker do', async () => {
    const { url, admin } = await redisWithUser(RULES);
    const flags = ['--lock-ms', '500'];
    const doomed = await workerForTest(`${url}/1`, 'images', flags);
    const executor = executorForTest(`${url}/1`, 'images', { retention: { count: 1, ageMs: 1 } });
    const journal = new Journal();
    const stalled = executor.submit(journal.hold());
    await journal.has('held');
    await doomed.kill();
    executor.submit(jobs.square(1)).cancel();
    const worker = await workerForTest(`${url}/1`, 'images', flags);
    journal.open();
    await stalled;
    executor.scheduleCron(jobs.square(1), '0 0 1 1 *', { id: 'cron' });
    const cron = executor.scheduleCron(journal.note('tick'), '* * * * * *', { id: 'cron' });
    for (const delayMs of [0, 10])
      await executor.submit(jobs.failUntil(new Journal().path, 2), { retry: { attempts: 2, delayMs } });
    await failureOf(executor.schedule(jobs.raise('no'), 10));
    await journal.has('tick');
    expect([await executor.find('none'), (await executor.listSchedules()).length]).toEqual([undefined, 1]);
    cron.cancel(true);
    await executor.close();
    worker.child.kill('SIGTERM');
    expect(await worker.exited).toBe(0);
    // Both libraries name their connections if they may.
    const refused = ((await admin.call('ACL', 'LOG', 100)) as string[][]).map(
      (entry) => entry[entry.indexOf('object') + 1],
    );
    expect(refused.filter((name) => !name.startsWith('client'))).toEqual([]);
  });

  test('stops a worker from starting, with every right that it lacks', async () => {
    const { url } = await redisWithUser(
      without('+zpopmin', '+rpush', '~bull:images.forkline:*', '&bull:images.forkline:cancellations'),
    );
    const { message } = await failureOf(workerForTest(url, 'images', ['--connect-timeout-ms', '600000']));
    expect(message).toContain(
      'Grant the user ~bull:images.forkline:* +zpopmin +rpush +subscribe &bull:images.forkline:cancellations with',
    );
  });

  test('makes a worker unhealthy for as long as a right is withdrawn', async () => {
    const { url, grant } = await redisWithUser(RULES);
    const worker = await workerForTest(url, 'images', ['--port', '0']);
    await grant('-rpoplpush');
    await expect.poll(() => healthOf(worker)).toMatch(/^503 .*Grant the user \+rpoplpush with/);
    await grant('+rpoplpush');
    await expect.poll(() => healthOf(worker)).toMatch(/^200 /);
  });

  test.each([
    ['+xread', 'Grant the user +xread with'],
    ['~bull:images.forkline:*', '~bull:images.forkline:* with'],
    ['+hmset', 'Grant the user +hmset with'],
  ])('without %s fails a task at once, by name', async (right, advice) => {
    const { url } = await redisWithUser(without(right));
    const error = await failureOf(executorForTest(url, 'images', { connectTimeoutMs: 600_000 }).put(jobs.square(2)));
    expect(error.message).toContain(advice);
    expect(error instanceof RejectedExecutionError).toBe(right === '+hmset');
  });
});
