import { CompletableFuture, ExecutorCompletionService, TaskScope, type ThreadPoolExecutor } from 'forkline';
import { expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { poolForTest, range, tasks } from '../../support/pool.js';
import { runScript } from '../../support/script.js';

const ignore = () => {};

/** What `onError` gets of the futures that `use` drops. One more failure follows them, to show when all are collected. */
async function reportedAfter(use: (pool: ThreadPoolExecutor) => Promise<unknown>) {
  const errors: unknown[] = [];
  const pool = poolForTest({ onError: (error) => errors.push(error) });
  await use(pool);
  await pool.submit(tasks.add(1, 2));
  for (const last of ['last', 'very last']) {
    pool.submit(tasks.fail(last));
    await pool.submit(tasks.add(1, 2));
    await expect.poll(() => globalThis.gc?.() ?? JSON.stringify(errors, ['errors'])).toContain(`"${last}"`);
  }
  return errors.filter((error) => error !== 'last' && error !== 'very last');
}

test('a failure that nobody reads goes to onError once, when its future is collected', async () => {
  const errors = await reportedAfter(async (pool) => {
    pool.submit(tasks.fail('submit'));
    const stream = pool.stream(tasks.fail('stream'));
    const source = CompletableFuture.supplyAsync(tasks.fail('stages'), pool);
    for (const stage of [source.thenApply(ignore), source.copy()]) stage.thenRun(ignore);
    new ExecutorCompletionService(pool).submit(tasks.fail('service'));
    new TaskScope(pool).submit(tasks.fail('scope'));
    await pool.invokeAll([tasks.fail('invokeAll')]);
    pool.broadcast(tasks.fail('broadcast'));
    // Kept until its task has failed, since a stream that is collected sooner is cancelled.
    return stream;
  });
  expect(errors.sort()).toEqual(['broadcast', 'invokeAll', 'scope', 'service', 'stages', 'stream', 'submit']);
});

test('a failure that is read late, or whose batch gave one, is not reported', async () => {
  const errors = await reportedAfter(async (pool) => {
    const failing = range(3).map(() => tasks.fail('no'));
    const submitAll = () => failing.map((task) => pool.submit(task));
    const [late, service, scope] = [submitAll(), new ExecutorCompletionService(pool), new TaskScope(pool)];
    const source = CompletableFuture.supplyAsync(failing[0], pool);
    source.thenApply(ignore);
    service.submit(failing[0]);
    for (const task of failing) scope.submit(task);
    (await pool.invokeAll(failing))[1].exceptionNow();
    late[0].exceptionNow();
    await Promise.allSettled([
      late[1],
      late[2].get(),
      source.thenApply(ignore).exceptionally(ignore),
      service.take(),
      scope.join(),
      pool.invokeAny([...failing, tasks.add(1, 2)]),
      pool.map(failing, (task) => task).next(),
      pool.map(failing, (task) => task, { ordered: false }).next(),
      pool.stream(failing[0]).next(),
      CompletableFuture.allOf(submitAll()),
      CompletableFuture.anyOf(submitAll()),
    ]);
  });
  expect(errors).toEqual([]);
});

test.each(['', 'process.exit();'])('a flood is summed up by the exit, after `%s`', async (ending) => {
  const { code, stderr } = await runScript(`
    import { taskModule, ThreadPoolExecutor } from 'forkline';
    const tasks = taskModule(${JSON.stringify(fixture('pool/tasks.mjs'))});
    const pool = new ThreadPoolExecutor({ name: 'p', threads: 1 });
    globalThis.kept = Array.from({ length: 500 }, () => pool.submit(tasks.fail('full')));
    await pool.close();
    ${ending}`);
  expect([code, stderr.match(/tasks.fail failed on "p": .full/g)?.length]).toEqual([0, 10]);
  expect(stderr).toContain('"p": 490 more failures were never read');
});
