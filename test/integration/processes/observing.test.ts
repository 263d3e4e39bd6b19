import { taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { jobs } from '../../support/journal.js';
import { monitorForTest } from '../../support/monitor.js';
import { failureOf } from '../../support/pool.js';
import { idOf, msOf, parentOf, recordSpans } from '../../support/tracing.js';
import { poolForTest, tasks } from './support.js';

const boxesOf = (node) => [node, ...node.children.flatMap(boxesOf)];

test('spans from a child have their parents, its pid, and times on the clock of the parent', async () => {
  const { one, inRequest } = recordSpans();
  const pool = poolForTest();
  const traceId = await inRequest(() => pool.submit(jobs.innerSpan()));
  const [request, task, inner] = ['request', 'jobs.innerSpan', 'inner'].map(one);
  expect([traceId, parentOf(task), parentOf(inner)]).toEqual([
    request.spanContext().traceId,
    idOf(request),
    idOf(task),
  ]);
  const times = [task.startTime, inner.startTime, inner.endTime, task.endTime].map(msOf);
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  const pid = await pool.submit(tasks.pid());
  expect([task, inner].map((span) => span.attributes['thread.id'])).toEqual([pid, pid]);
});

test("a monitor shows a busy child's memory, CPU, lane, stack and profile, and then its loss", async () => {
  const { api, url } = await monitorForTest({ controls: true });
  const pool = poolForTest({ name: 'children', interruptGraceMs: 0 });
  // A bare pid could be the id of a thread.
  const threadId = 1e9 + ((await pool.submit(tasks.keep(100))) as number);
  const looping = pool.submit(taskModule(fixture('inspected.ts')).loop());
  await expect.poll(() => looping.latest).toBeTruthy();
  const detail = () => api.executors.get.query({ executor: 'children' });
  await expect.poll(async () => (await detail()).threads[0].child.rssBytes).toBeGreaterThan(120 * 2 ** 20);
  const { stats, threads } = await detail();
  expect([stats.kind, stats.running]).toEqual(['process-pool', 1]);
  expect(threads).toMatchObject([{ threadId, state: 'busy', completed: 1, running: [{ id: looping.id }] }]);
  expect(threads[0].child.cpuMs).toBeGreaterThan(10);
  expect(await (await fetch(`${url}/metrics`)).text()).toMatch(
    /^executor_child_resident_bytes{name="children"} \d{9}$/m,
  );

  const { frames } = await api.threads.stack.mutate({ threadId });
  expect(frames).toContainEqual(
    expect.objectContaining({ functionName: 'loop', sourceLine: 'for (;;) step(counter);' }),
  );
  const { root } = await api.threads.profile.mutate({ threadId, durationMs: 200 });
  expect(boxesOf(root).map((box) => box.functionName)).toContain('loop');

  const cutShort = failureOf(api.threads.profile.mutate({ threadId, durationMs: 20_000 }));
  await api.threads.heap.mutate({ threadId });
  looping.cancel(true);
  expect((await cutShort).message).toMatch(/ended/);
  await expect.poll(async () => (await detail()).losses).toMatchObject([{ threadId, kind: 'ignored-interrupt' }]);
});

test('a warning names the signal that ended a child, and a remedy for native code', async () => {
  const { url } = await monitorForTest();
  await failureOf(poolForTest().submit(tasks.segfault()));
  await expect
    .poll(async () => (await (await fetch(`${url}/healthz`)).json()).warnings)
    .toContainEqual(
      expect.objectContaining({
        title: 'Process crashed',
        message: expect.stringMatching(/lost 1 process .*SIGSEGV/),
        remedy: expect.stringMatching(/^Native code/),
      }),
    );
});

test('the last of a flood of reports arrives while its task holds the child', async () => {
  const future = poolForTest({ interruptGraceMs: 0 }).submit(tasks.reportAndHang(20_000));
  await expect.poll(() => future.latest).toBe(20_000);
});
