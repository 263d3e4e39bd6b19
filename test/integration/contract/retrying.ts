import { SerializationError, TimeoutError } from 'forkline';
import { expect, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { expectCountsAddUp, failureOf } from '../../support/pool.js';
import type { Subject } from './subject.js';

const soon = (attempts: number) => ({ retry: { attempts, delayMs: 0 } });

export function retrying(subject: Subject) {
  test('a task runs until it succeeds or has had its attempts, and is counted once', async () => {
    const executor = subject.create();
    expect(await executor.submit(jobs.failUntil(new Journal().path, 3), soon(5))).toBe(3);
    await expect(executor.submit(jobs.failUntil(new Journal().path, 9), soon(2))).rejects.toThrow('run 2');
    expect(executor.stats()).toMatchObject({ submitted: 2, succeeded: 1, failed: 1, scheduled: 0 });
  });

  test('each attempt has the id of the future, and the arguments as they were submitted', async () => {
    const journal = new Journal();
    const list = [1];
    const future = subject.create().submit(jobs.growAndFail(journal.path, list), soon(2));
    list.push(2);
    await failureOf(future);
    expect(journal.lines).toEqual([`${future.id} 1,0`, `${future.id} 1,0`]);
  });

  test('a timeout gets another attempt, and a result that cannot be sent does not', async () => {
    const executor = subject.create();
    const [slow, unsendable] = [new Journal(), new Journal()];
    await expect(executor.submit(slow.hold(), { ...soon(2), timeoutMs: 20 })).rejects.toThrow(TimeoutError);
    await expect.poll(() => slow.lines).toEqual(['held', 'held interrupted', 'held', 'held interrupted']);
    await expect(executor.submit(jobs.noteUnsendable(unsendable.path), soon(3))).rejects.toThrow(SerializationError);
    expect(unsendable.lines).toHaveLength(1);
  });

  test('between attempts a task is scheduled, and a cancel ends it', async () => {
    const executor = subject.create();
    const journal = new Journal();
    const future = executor.submit(jobs.failUntil(journal.path, 2), { retry: { attempts: 2, delayMs: 600_000 } });
    await expect.poll(() => future.state).toBe('scheduled');
    expectCountsAddUp(executor);
    expect(future.cancel()).toBe(true);
    await executor.close();
    expect(journal.lines).toHaveLength(1);
  });

  test('a bad retry is refused by name', () => {
    const submit = (retry: object) => () => subject.create().submit(jobs.echo(0), { retry });
    expect(submit({ attempts: 0 })).toThrow('retry.attempts');
    expect(submit({ attempts: 2, backoff: 'linear' })).toThrow('retry.backoff');
  });
}
