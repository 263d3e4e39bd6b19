import { describe, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { runNode, runScript } from '../../support/script.js';

const TASKS = `const tasks = taskModule(${JSON.stringify(fixture('pool/tasks.mjs'))});`;

const run = (body: string, nodeArgs: string[] = []) =>
  runScript(`import { taskModule, ThreadPoolExecutor } from 'forkline'; ${TASKS} ${body}`, nodeArgs);

const cleanExit = (stdout: string) => ({ code: 0, stdout, stderr: '' });

describe('a script that never closes its pool', () => {
  test('exits once the work is done, and not before', async () => {
    const result = await run(`
      const pool = new ThreadPoolExecutor({ threads: 2 });
      pool.submit(tasks.nap(200)).then(console.log);
      pool.submit(tasks.fail('nobody awaits this')).catch(() => {});
      pool.submit(tasks.leaveTimer(new Int32Array(1)));
      pool.submit(tasks.add(1, 2), { timeoutMs: 600_000 });`);
    expect(result).toEqual(cleanExit('200\n'));
  });

  test('exits with an unused, a prestarted or a broken pool', async () => {
    const result = await run(`
      new ThreadPoolExecutor();
      new ThreadPoolExecutor({ threads: 1 }).prestart();
      const broken = new ThreadPoolExecutor({ threads: 1, setup: tasks.fail('no') });
      await broken.submit(tasks.add(1, 2)).catch((error) => console.log(error.name));`);
    expect(result).toEqual(cleanExit('WorkerLostError\n'));
  });

  test('waits for the replacement of a thread, and for a runaway task to be stopped', async () => {
    const result = await run(`
      const pool = new ThreadPoolExecutor({ threads: 1, interruptGraceMs: 20 });
      pool.submit(tasks.exit(1)).catch(() => {});
      await pool.submit(tasks.loopForever(), { timeoutMs: 5 }).catch((error) => console.log(error.name));`);
    expect(result).toEqual(cleanExit('TimeoutError\n'));
  });

  test('prints all that its threads wrote, their teardowns included', async () => {
    const { code, stdout, stderr } = await run(`
      new ThreadPoolExecutor({ threads: 1, teardown: tasks.print(1, 'teardown') }).execute(tasks.print(3000));`);
    expect(stdout.split('\n').slice(2999)).toEqual(['line 2999', 'teardown 0', '']);
    expect({ code, stderr }).toEqual({ code: 0, stderr: 'printed\nprinted\n' });
  });

  test('exits though its teardown hangs', async () => {
    const result = await run(`
      let timeouts = 0;
      const onError = () => (++timeouts > 1 ? process.exit(9) : console.log('gave up'));
      const pool = new ThreadPoolExecutor({ threads: 1, teardown: tasks.nap(Infinity), teardownTimeoutMs: 10, onError });
      await pool.submit(tasks.add(1, 2));`);
    expect(result).toEqual(cleanExit('gave up\n'));
  });

  test('can submit more from beforeExit', async () => {
    const result = await run(`
      const pool = new ThreadPoolExecutor({ threads: 1 });
      await pool.submit(tasks.add(1, 2));
      process.once('beforeExit', () => pool.submit(tasks.add(3, 4)).then(console.log));`);
    expect(result).toEqual(cleanExit('7\n'));
  });

  test('stays for a put that waits on a paused pool', async () => {
    const result = await run(`
      const pool = new ThreadPoolExecutor({ threads: 1, queueCapacity: 0 });
      pool.pause();
      setTimeout(() => pool.resume(), 100).unref();
      console.log(await (await pool.put(tasks.add(1, 2))).future);`);
    expect(result).toEqual(cleanExit('3\n'));
  });
});

test('output is not lost when the process exits right after close', async () => {
  const { stdout } = await run(`
    const pool = new ThreadPoolExecutor({ threads: 1 });
    pool.execute(tasks.print(200));
    await pool.close();
    process.exit();`);
  expect(stdout.split('\n')).toHaveLength(201);
});

test.for([
  ['node:test', 'fakes.mock.timers.enable()'],
  ['@sinonjs/fake-timers', "fakes.install({ toNotFake: ['nextTick', 'queueMicrotask'] })"],
])('a pool and a timed wait work, though %s faked the timers before the import', async ([name, fake]) => {
  const result = await runScript(`
    import * as fakes from '${name}';
    ${fake};
    const { taskModule, ThreadPoolExecutor } = await import('forkline');
    const { CountDownLatch } = await import('forkline/sync');
    ${TASKS}
    const pool = new ThreadPoolExecutor({ threads: 1 });
    console.log(await pool.submit(tasks.add(1, 2)));
    console.log(await new CountDownLatch(1).wait({ timeoutMs: 5 }));
    await pool.close();`);
  expect(result).toMatchObject({ code: 0, stdout: '3\nfalse\n' });
});

test('a task that waits for a timer of the main thread ends, though the clock is frozen', async () => {
  const result = await run(`
    const pool = new ThreadPoolExecutor({ threads: 1, spinMs: 10 });
    const gate = new Int32Array(new SharedArrayBuffer(8));
    await pool.submit(tasks.add(1, 2));
    const frozen = performance.now();
    performance.now = () => frozen;
    setTimeout(() => Atomics.store(gate, 0, 1) && Atomics.notify(gate, 0), 20);
    await pool.submit(tasks.hold(gate));
    console.log('ended');`);
  expect(result).toEqual(cleanExit('ended\n'));
});

test('a pool works from `node -e` with require', async () => {
  const source = `const { taskModule, ThreadPoolExecutor } = require('forkline'); ${TASKS}
    new ThreadPoolExecutor({ threads: 1 }).submit(tasks.add(1, 2)).then(console.log);`;
  expect(await runNode(['-e', source])).toEqual(cleanExit('3\n'));
});

test.each([
  ['flags that only a process may have', ['--max-old-space-size=200', '--expose-gc', '--title=pool']],
  ['a preloaded module', ['--import', 'data:text/javascript,']],
  ['no code generation', ['--disallow-code-generation-from-strings']],
])('a pool works in a process with %s', async (_, flags) => {
  const body = `
    const pool = new ThreadPoolExecutor({ threads: 1 });
    let sum = 0;
    for (let n = 0; n < 40; n++) sum += (await pool.submit(tasks.echo({ n }))).n;
    console.log(sum);`;
  expect(await run(body, flags)).toEqual(cleanExit('780\n'));
});
