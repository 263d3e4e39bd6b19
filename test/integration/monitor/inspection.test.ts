import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { probeOf, throughExitGate } from '@forkline/core/observe';
import { taskModule } from 'forkline';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { monitorForTest } from '../../support/monitor.js';
import { failureOf, poolForTest, tasks } from '../../support/pool.js';
import { runScript } from '../../support/script.js';

const FILE = fixture('inspected.ts');
const SHORT = 'test/fixtures/inspected.ts';
const inspected = taskModule(FILE);
const lineOf = (text) => readFileSync(FILE, 'utf8').split(text)[0].split('\n').length;
const boxesOf = (node) => [node, ...node.children.flatMap(boxesOf)];
const boxOf = ({ root }, name) => boxesOf(root).find(({ functionName }) => functionName === name);

async function threadsApi() {
  const { threads } = (await monitorForTest({ controls: true })).api;
  return {
    stack: (threadId) => threads.stack.mutate({ threadId }),
    heap: (threadId) => threads.heap.mutate({ threadId }),
    profile: (threadId, durationMs) => threads.profile.mutate({ threadId, durationMs }),
    allocations: (threadId, durationMs) => threads.allocations.mutate({ threadId, durationMs }),
  };
}

async function threadRunning(task) {
  const pool = poolForTest({ interruptGraceMs: 0 });
  const future = pool.submit(task);
  await expect.poll(() => future.latest ?? future.isDone()).toBeTruthy();
  return { pool, future, threadId: probeOf(pool).threads()[0].threadId };
}

test('each thread gives its own stack, in a loop, a runaway regular expression or a wait', async () => {
  const { stack } = await threadsApi();
  const [loop, backtrack, block] = await Promise.all(
    ['loop', 'backtrack', 'block'].map((name) => threadRunning(inspected[name]())),
  );
  const top = async ({ threadId }) => (await stack(threadId)).frames.slice(0, 2);
  const withinCall = expect.toBeOneOf([12, 13, 14, 15]);
  await expect
    .poll(() => top(loop))
    .toMatchObject([
      { functionName: 'step', url: expect.stringContaining(FILE), shortUrl: SHORT, library: false },
      {
        functionName: 'loop',
        line: lineOf('step(counter);'),
        column: withinCall,
        sourceLine: 'for (;;) step(counter);',
      },
    ]);
  await expect
    .poll(() => top(backtrack))
    .toMatchObject([{ functionName: 'RegExp.test', library: true }, { functionName: 'backtrack' }]);
  await expect.poll(() => top(block)).toMatchObject([{ functionName: 'Atomics.wait' }, { functionName: 'block' }]);
  const { frames } = await stack(block.threadId);
  expect(frames[2]).toMatchObject({ shortUrl: expect.stringMatching(/^forkline\//), library: true, sourceLine: null });
});

test("a thread that is formatting an error's stack gives its own", async () => {
  const { stack } = await threadsApi();
  const { threadId } = await threadRunning(inspected.formatError());
  expect((await stack(threadId)).frames).toContainEqual(
    expect.objectContaining({ functionName: 'formatError', shortUrl: SHORT, line: lineOf("'never formatted'") }),
  );
});

test('an idle thread has an empty stack, and works as before', async () => {
  const { stack } = await threadsApi();
  const { pool, threadId } = await threadRunning(inspected.stackOfNewError());
  await expect.poll(() => stack(threadId)).toMatchObject({ frames: [], awaiting: null });
  expect(await pool.submit(inspected.stackOfNewError())).toMatch(/^Error: mine\n.*inspected\.ts/);
});

test('a task that awaits shows its function and what its thread has open', async () => {
  const { stack } = await threadsApi();
  const server = createServer((socket) => socket.on('error', () => {}).unref()).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address();
  const { future, threadId } = await threadRunning(inspected.awaitSocket(port));
  const place = { functionName: 'awaitSocket', shortUrl: SHORT, line: lineOf('function awaitSocket') };
  await expect
    .poll(() => stack(threadId))
    .toMatchObject({
      frames: [],
      awaiting: { tasks: [{ taskId: future.id, place }], pending: [`a socket to 127.0.0.1:${port}`] },
    });
});

test('profiles, stacks and the heap of a busy thread can be asked for at once', async () => {
  const api = await threadsApi();
  const { threadId } = await threadRunning(inspected.loop(16));
  const [heap, { frames }, ...profiles] = await Promise.all([
    api.heap(threadId),
    api.stack(threadId),
    api.profile(threadId, 300),
    api.profile(threadId, 300),
  ]);
  expect(heap.usedBytes).toBeGreaterThan(16e6);
  expect(heap.totalBytes).toBeGreaterThanOrEqual(heap.usedBytes);
  expect(frames.map(({ functionName }) => functionName)).toContain('loop');
  for (const profile of profiles) {
    expect(boxOf(profile, 'loop')).toMatchObject({ shortUrl: SHORT, line: lineOf('function loop'), idle: false });
    expect(profile.durationMs).toBeGreaterThan(290);
  }
});

test('a profile names a loop that was optimised before it began', async () => {
  const { profile } = await threadsApi();
  const { threadId } = await threadRunning(inspected.longLoop());
  expect(boxOf(await profile(threadId, 500), 'longLoop')).toBeDefined();
});

test('the first profile of the main thread names a function whose loop was optimised before it began', async () => {
  const { stdout } = await runScript(`
    import { startMonitor } from 'forkline/monitor';
    const monitor = await startMonitor({ port: 0, controls: true, captureStacks: false });
    function slow() {
      let state = 0;
      for (let step = 0; step < 2e7; step++) state = Math.imul(state, 31) ^ step;
      return state;
    }
    slow();
    // Once the profile is under way, so that only its loop has been optimised.
    const { Session } = await import('node:inspector');
    const { post } = Session.prototype;
    Session.prototype.post = function (method, ...rest) {
      if (method === 'Profiler.start') setTimeout(slow);
      return post.call(this, method, ...rest);
    };
    const body = JSON.stringify({ threadId: 0, durationMs: 200 });
    const request = { method: 'POST', headers: { 'content-type': 'application/json', connection: 'close' }, body };
    console.log(await (await fetch(monitor.url + '/trpc/threads.profile', request)).text());
    await monitor.close();`);
  expect(boxOf(JSON.parse(stdout).result.data, 'slow').selfMs).toBeGreaterThan(5);
});

test('an allocation profile shows what stays, and not the garbage', async () => {
  const { allocations } = await threadsApi();
  const { threadId } = await threadRunning(inspected.keepAndDiscard());
  const profile = await allocations(threadId, 400);
  expect(boxOf(profile, 'keepAndDiscard').totalBytes).toBeGreaterThan(profile.root.totalBytes / 2);
  expect(profile.grownBytes).toBeGreaterThan(0);
  expect(boxOf(profile, 'discard')?.totalBytes ?? 0).toBeLessThan(200_000);
});

test('thread 0 is the main thread, with its stack, its heap and its idle time', async () => {
  const { stack, heap, profile } = await threadsApi();
  expect(boxOf(await profile(0, 100), '(idle)')).toMatchObject({ idle: true });
  expect((await heap(0)).usedBytes).toBeGreaterThan(1e6);
  const timer = setInterval(function hog() {
    for (const until = Date.now() + 40; Date.now() < until; );
  }, 1);
  onTestFinished(() => clearInterval(timer));
  await expect.poll(async () => (await stack(0)).frames.map(({ functionName }) => functionName)).toContain('hog');
});

test('a thread that is killed meanwhile ends the request, and does die', async () => {
  const api = await threadsApi();
  const { pool, future, threadId } = await threadRunning(inspected.loop());
  const profile = failureOf(api.profile(threadId, 30_000));
  await api.stack(threadId);
  const stacks = Promise.allSettled([api.stack(threadId), api.heap(threadId), api.stack(threadId)]);
  future.cancel(true);
  expect((await profile).message).toBe(`Thread ${threadId} ended before it could answer.`);
  await stacks;
  await expect.poll(() => pool.stats().threadRestarts).toBe(1);
});

test('a thread is not terminated in the middle of a look into it, where Node 20 can abort', async () => {
  const { stack } = await threadsApi();
  const steps = new Int32Array(new SharedArrayBuffer(12));
  const { pool, future, threadId } = await threadRunning(inspected.loopWithHeldLook(steps));
  const look = stack(threadId).catch(() => {});
  await expect.poll(() => Atomics.load(steps, 0)).toBe(1);
  future.cancel(true);
  await expect.poll(() => probeOf(pool).threads()[0].state).toBe('terminating');
  Atomics.store(steps, 1, 1);
  await look;
  await expect.poll(() => pool.stats().threadRestarts).toBe(1);
  expect(Atomics.load(steps, 2)).toBe(1);
});

async function isRefusedInTime() {
  const { stack } = await threadsApi();
  const folder = mkdtempSync(join(tmpdir(), 'forkline-inspect-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const { pool, threadId } = await threadRunning(inspected.stackOfNewError());
  const future = pool.submit(inspected.callNative(folder));
  await expect.poll(() => existsSync(join(folder, 'in'))).toBe(true);
  expect((await failureOf(stack(threadId))).message).toMatch(/did not answer within 3 s.*native code/);
  future.cancel(true);
  await expect.poll(() => probeOf(pool).threads()[0].state).toBe('terminating');
  expect((await failureOf(stack(threadId))).message).toMatch(/is being terminated/);
  writeFileSync(join(folder, 'out'), '');
  await expect.poll(() => pool.stats().threadRestarts).toBe(1);
}

async function letsTheProcessEnd() {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-inspect-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const result = await runScript(`
    import { once } from 'node:events';
    import { existsSync, writeFileSync } from 'node:fs';
    import { setTimeout as delay } from 'node:timers/promises';
    import { taskModule, ThreadPoolExecutor } from 'forkline';
    import { startMonitor } from 'forkline/monitor';
    const folder = ${JSON.stringify(folder)};
    const pool = new ThreadPoolExecutor({ threads: 1, interruptGraceMs: 0 });
    const future = pool.submit(taskModule(${JSON.stringify(FILE)}).callNative(folder));
    const [worker] = await once(process, 'worker');
    const monitor = await startMonitor({ port: 0, controls: true });
    while (!existsSync(folder + '/in')) await delay(10);
    const body = JSON.stringify({ threadId: worker.threadId });
    const request = { method: 'POST', headers: { 'content-type': 'application/json', connection: 'close' }, body };
    console.log(/native code/.test(await (await fetch(monitor.url + '/trpc/threads.stack', request)).text()));
    future.cancel(true);
    await pool.close();
    await monitor.close();
    process.once('beforeExit', () => {
      console.log(worker.threadId > 0 ? 'still in native code' : 'exited');
      writeFileSync(folder + '/out', '');
    });`);
  expect(result).toMatchObject({ code: 0, stdout: 'true\nstill in native code\n' });
}

// Side by side, as each waits out the same limit of 3 s.
test('a look at a thread in native code is bounded, is refused once it is being terminated, and holds no process open', async () => {
  await Promise.all([isRefusedInTime(), letsTheProcessEnd()]);
});

test('no look is sent to a thread of a pool that has begun to exit by itself', async () => {
  const pool = poolForTest();
  const threadId = await pool.submit(tasks.thread());
  const look = () => throughExitGate(threadId, async () => 'sent');
  expect(await look()).toBe('sent');
  const lost = failureOf(pool.submit(tasks.exit(1)));
  // With no turn of the event loop, in which the pool would hear of the exit.
  for (const end = performance.now() + 10_000; (await look()) && performance.now() < end; );
  expect(await look()).toBeUndefined();
  expect((await lost).name).toBe('WorkerLostError');
});
