import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { probeOf } from '@forkline/core/backend';
import { taskModule } from 'forkline';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../../../test/support/fixtures.js';
import { failureOf, poolForTest } from '../../../../test/support/pool.js';
import { threadHeap, threadProfile, threadStack } from './index.js';

const FILE = fixture('inspected.ts');
const inspected = taskModule(FILE);
const lineOf = (text) => readFileSync(FILE, 'utf8').split(text)[0].split('\n').length;
const namesOn = async (threadId) => (await threadStack(threadId)).map((frame) => frame.functionName);

async function threadRunning(task) {
  const pool = poolForTest({ interruptGraceMs: 0 });
  const future = pool.submit(task);
  await expect.poll(() => future.latest ?? future.isDone()).toBeTruthy();
  return { pool, future, threadId: probeOf(pool).threads()[0].threadId };
}

test('each thread gives its own stack, in a loop, a runaway regular expression or a wait', async () => {
  const names = ['loop', 'backtrack', 'block'];
  const threads = await Promise.all(names.map((name) => threadRunning(inspected[name]())));
  for (const [index, { threadId }] of threads.entries()) expect(await namesOn(threadId)).toContain(names[index]);
  await expect
    .poll(async () => (await threadStack(threads[0].threadId)).slice(0, 2))
    .toMatchObject([
      { functionName: 'step', url: FILE },
      { functionName: 'loop', url: FILE, line: lineOf('step(counter);'), column: 12 },
    ]);
});

test('an idle thread has an empty stack, and works as before', async () => {
  const { pool, threadId } = await threadRunning(inspected.stackOfNewError());
  await expect.poll(() => threadStack(threadId)).toEqual([]);
  expect(await pool.submit(inspected.stackOfNewError())).toMatch(/^Error: mine\n.*inspected\.ts/);
});

test('profiles, stacks and the heap of a busy thread can be asked for at once', async () => {
  const { threadId } = await threadRunning(inspected.loop(16));
  const [heap, names, ...profiles] = await Promise.all([
    threadHeap(threadId),
    namesOn(threadId),
    threadProfile(threadId, 300),
    threadProfile(threadId, 300),
  ]);
  expect(heap.usedBytes).toBeGreaterThan(16e6);
  expect(heap.totalBytes).toBeGreaterThanOrEqual(heap.usedBytes);
  expect(names).toContain('loop');
  for (const { nodes, startTime, endTime } of profiles) {
    expect(nodes.map((node) => node.callFrame.functionName)).toContain('loop');
    expect(endTime - startTime).toBeGreaterThan(290_000);
  }
});

test('a profile names a loop that was optimised before it began', async () => {
  const { threadId } = await threadRunning(inspected.longLoop());
  const { nodes } = await threadProfile(threadId, 500);
  expect(nodes.map((node) => node.callFrame.functionName)).toContain('longLoop');
});

test('a thread that is killed meanwhile ends the request, and does die', async () => {
  const { pool, future, threadId } = await threadRunning(inspected.loop());
  const profile = failureOf(threadProfile(threadId, 50_000));
  await threadStack(threadId);
  const stacks = Promise.allSettled([threadStack(threadId), threadHeap(threadId), threadStack(threadId)]);
  future.cancel(true);
  expect((await profile).message).toBe(`Thread ${threadId} ended before it could answer.`);
  await stacks;
  await expect.poll(() => pool.stats().threadRestarts).toBe(1);
});

test('the wait is bounded for a thread in native code, or one that does not exist', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-inspect-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const { pool, threadId } = await threadRunning(inspected.stackOfNewError());
  const future = pool.submit(inspected.callNative(folder));
  await expect.poll(() => existsSync(join(folder, 'in'))).toBe(true);
  const [native, missing] = await Promise.all([threadId, 1e6].map((id) => failureOf(threadStack(id))));
  expect(native.message).toMatch(/did not answer within 3 s.*native code/);
  expect(missing.message).toMatch(/no running thread 1000000/);
  writeFileSync(join(folder, 'out'), '');
  expect(await future).toBe('returned');
});
