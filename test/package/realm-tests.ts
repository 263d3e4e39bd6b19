/** A test file for any runner that gives tests a realm of their own. It needs `test` and `expect` as globals. */
export const REALM_TESTS = {
  'realm/tasks.ts': `
    import { transfer } from 'forkline/task';
    export const echo = (value: unknown) => value;
    export const bytes = (length: number) => new Uint8Array(length).fill(1);
    export const moved = () => { const buffer = new ArrayBuffer(8); return transfer(buffer, [buffer]); };
    export const shared = () => new SharedArrayBuffer(4);
    export const fail = () => { throw new RangeError('too big', { cause: new TypeError('why') }); };
    export const hang = () => new Promise(() => {});
    export const setting = () => process.env.SET_BY_TEST;
    export const arrive = (latch: { countDown(): void }) => (latch.countDown(), latch);`,
  'realm/realm.test.ts': `
    import { readFileSync } from 'node:fs';
    import { join } from 'node:path';
    import { deserialize, serialize } from 'node:v8';
    import * as forkline from 'forkline';
    import { startMonitor } from 'forkline/monitor';
    import { ConcurrentMap, CountDownLatch } from 'forkline/sync';

    const tasks = forkline.taskModule(join(__dirname, 'tasks.js'));
    process.env.SET_BY_TEST = 'yes';
    const pool = new forkline.ThreadPoolExecutor({ threads: 1, interruptGraceMs: 10 });
    afterAll(() => pool.close());
    const data = () => ({ list: [1, { a: null }], map: new Map([[1, new Set([2])]]), date: new Date(5), pattern: /a/g });
    const failureOf = (future: PromiseLike<unknown>) => future.then(() => undefined, (error) => error);

    test('results are of this realm', async () => {
      const value = { ...data(), floats: new Float64Array([1.5]), raw: new ArrayBuffer(2), buffer: Buffer.from('a') };
      expect(await pool.submit(tasks.echo(value))).toStrictEqual(value);
      const large = await pool.submit(tasks.bytes(3_000_000));
      expect([large instanceof Uint8Array, large.buffer instanceof ArrayBuffer]).toEqual([true, true]);
      expect(await pool.submit(tasks.moved())).toBeInstanceOf(ArrayBuffer);
      expect(await pool.submit(tasks.shared())).toBeInstanceOf(SharedArrayBuffer);
    }, 60_000);

    test("values that Node's own modules make are copied as they are", async () => {
      const foreign = deserialize(serialize(data()));
      expect(await pool.submit(tasks.echo(foreign))).toStrictEqual(data());
      const map = new ConcurrentMap<string, unknown>();
      map.put('key', foreign);
      expect(map.get('key')).toStrictEqual(data());
      const error = await failureOf((async () => readFileSync('/no/such/file'))());
      expect(await pool.submit(tasks.echo(error))).toMatchObject({ code: 'ENOENT', message: error.message });
    });

    test('errors have their classes', async () => {
      await expect(pool.submit(tasks.fail())).rejects.toThrow(RangeError);
      await expect(pool.submit(tasks.fail())).rejects.toThrow('too big');
      expect((await failureOf(pool.submit(tasks.fail()))).cause).toBeInstanceOf(TypeError);
      await expect(pool.submit(tasks.fail()).get()).rejects.toThrow(forkline.ExecutionError);
      await expect(pool.submit(tasks.absent())).rejects.toThrow(forkline.TaskLoadError);
      expect(() => pool.submit(tasks.echo(() => {}))).toThrow(forkline.SerializationError);
      const late = await failureOf(pool.submit(tasks.hang(), { timeoutMs: 5 }));
      expect([late instanceof forkline.TimeoutError, late instanceof Error]).toEqual([true, true]);
    });

    test('a task sees the environment of the test, and shares a latch with it', async () => {
      expect(await pool.submit(tasks.setting())).toBe('yes');
      const latch = new CountDownLatch(1);
      const [, back] = await Promise.all([latch.wait(), pool.submit(tasks.arrive(latch))]);
      expect(back).toBeInstanceOf(CountDownLatch);
    }, 60_000);

    test('tasks run and time out under fake timers', async () => {
      const clock = typeof jest === 'undefined' ? vi : jest;
      clock.useFakeTimers();
      try {
        expect(await pool.submit(tasks.echo(1))).toBe(1);
        await expect(pool.submit(tasks.hang(), { timeoutMs: 5 })).rejects.toThrow(forkline.TimeoutError);
      } finally {
        clock.useRealTimers();
      }
    }, 60_000);

    test('the monitor starts and shows the pool', async () => {
      const monitor = await startMonitor({ port: 0 });
      expect(await (await fetch(monitor.url + '/metrics')).text()).toContain('executor_completed_tasks_total');
      await monitor.close();
    }, 60_000);`,
};
