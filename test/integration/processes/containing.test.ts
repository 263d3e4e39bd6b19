import { TimeoutError, WorkerLostError } from 'forkline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ROOT, watched } from '../../support/child.js';
import { Journal } from '../../support/journal.js';
import { failureOf, range, untilRunning } from '../../support/pool.js';
import { isAlive, poolForTest, tasks, warmUp } from './support.js';

test('each way of dying costs one task, whose error says which, and ends with the stderr', async () => {
  const printed = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => printed.mockRestore());
  const pool = poolForTest({ worker: { resourceLimits: { maxOldGenerationSizeMb: 64 } } });
  const limited = poolForTest({ maxRssMb: 200 });
  const endings = [
    [pool, 'segfault', /SIGSEGV, a segmentation fault/, { signal: 'SIGSEGV' }],
    [pool, 'abort', /SIGABRT, an abort/, { signal: 'SIGABRT' }],
    [pool, 'exit', /exited with code 3/, { exitCode: 3, cause: { message: 'process.exit(3) was called.' } }],
    [pool, 'allocation', /ran out of memory/, {}],
    [pool, 'uncaught', /died: nobody caught this/, { cause: expect.any(RangeError) }],
    [limited, 'growth', /resident memory \(\d+ MB\) passed maxRssMb \(200\)/, { signal: 'SIGKILL' }],
  ] as const;
  const runs = endings.map(([on, how]) => [failureOf(on.submit(tasks.end(how))), on.submit(tasks.pid())] as const);
  for (const [index, [, how, reason, facts]] of endings.entries()) {
    const error = await runs[index][0];
    expect(error).toBeInstanceOf(WorkerLostError);
    expect(error.message).toMatch(reason);
    expect(error).toMatchObject(facts);
    if (how !== 'uncaught') expect(error.message).toContain(`about to end by ${how}`);
    expect(await runs[index][1]).toBeGreaterThan(0);
  }
  expect(pool.stats()).toMatchObject({ failed: 5, succeeded: 5, threadRestarts: 5 });
  expect(printed.mock.calls.join()).toContain('about to end by segfault');
});

test('a crash amid tasks that were sent ahead fails only its own, and the others run once and in order', async () => {
  const pool = poolForTest();
  const journal = new Journal();
  await warmUp(pool, journal);
  const futures = range(60).map((n) => pool.submit(tasks.step(journal.path, n, n === 20 && 'die')));
  const outcomes = await Promise.allSettled(futures);
  expect(range(60).filter((n) => outcomes[n].status === 'rejected')).toEqual([20]);
  expect(journal.lines).toEqual(range(60).map(String));
});

test('a busy loop sees its interrupt, and keeps its process', async () => {
  const pool = poolForTest({ interruptGraceMs: 30_000 });
  const journal = new Journal();
  const pid = await pool.submit(tasks.pid());
  const looping = pool.submit(tasks.loopUntilInterrupted(journal.path));
  await journal.has('looping');
  looping.cancel(true);
  expect([await pool.submit(tasks.pid()), journal.lines]).toEqual([pid, ['looping', 'interrupted']]);
});

test('a task is not blamed for children that die of what earlier tasks left behind', async () => {
  const printed = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => printed.mockRestore());
  const onError = vi.fn().mockImplementationOnce(() => pool.submit(tasks.leaveFault(), { priority: 1 }));
  const pool = poolForTest({ onError });
  await pool.submit(tasks.leaveFault());
  expect(await pool.submit(tasks.pid())).toBeGreaterThan(0);
  expect(onError.mock.calls.map(([error]) => error.cause.message)).toEqual(['left behind', 'left behind']);
});

test('a task that is stuck in execSync is killed after the grace, with all that it spawned', async () => {
  const pool = poolForTest({ interruptGraceMs: 10 });
  const journal = new Journal();
  const stuck = pool.submit(tasks.hang(journal.path));
  await expect.poll(() => journal.lines).toHaveLength(3);
  await untilRunning(stuck);
  stuck.cancel(true);
  expect(await failureOf(pool.submit(tasks.hang(`${journal.path}.2`), { timeoutMs: 1 }))).toBeInstanceOf(TimeoutError);
  await expect.poll(() => journal.lines.filter(isAlive)).toEqual([]);
});

/** A program that leads a process group, as one in a terminal does. */
function program(source: string) {
  const script = `import { ProcessPoolExecutor, taskModule } from 'forkline';
    const tasks = taskModule('${ROOT}test/fixtures/processes/tasks.mjs');
    const pool = new ProcessPoolExecutor({ processes: 1 });
    ${source}`;
  const running = watched(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, detached: true });
  onTestFinished(() => void running.child.kill('SIGKILL'));
  return running;
}

test('a busy child, and what it spawned, end with a parent that is killed', async () => {
  const journal = new Journal();
  const { child } = program(`await pool.submit(tasks.hang('${journal.path}'));`);
  await expect.poll(() => journal.lines).toHaveLength(3);
  expect(journal.lines.filter(isAlive)).toHaveLength(3);
  child.kill('SIGKILL');
  await expect.poll(() => journal.lines.filter(isAlive)).toEqual([]);
});

test('Ctrl-C reaches only the parent, which drains, and ends by itself without closing its pool', async () => {
  const journal = new Journal();
  const { child, printed, ended } = program(`process.on('SIGINT', () => console.log('draining'));
    console.log(await pool.submit(tasks.step('${journal.path}', 'started', 'block')));`);
  await journal.has('started');
  process.kill(-(child.pid as number), 'SIGINT');
  await printed(/draining/);
  journal.open();
  const { code, stdout, stderr } = await ended;
  expect({ code, stdout, stderr }).toEqual({ code: 0, stdout: expect.stringMatching(/^draining\n\d+\n$/), stderr: '' });
  expect(isAlive(stdout.split('\n')[1])).toBe(false);
});
