// What goes between a thread and its pool by message: ports, shared buffers, reports and output.
import { once } from 'node:events';
import { CompletableFuture, ForkJoinPool, SerializationError, TimeoutError } from 'forkline';
import { Mutex } from 'forkline/sync';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  failureOf,
  Gate,
  occupy,
  poolForTest,
  range,
  sharedWords,
  stoppedAfterTest,
  tasks,
} from '../../support/pool.js';

describe('a port', () => {
  test('whose other end closes in the queue reaches its task closed', async () => {
    const pool = poolForTest();
    const { gate } = await occupy(pool);
    const { port1, port2 } = new MessageChannel();
    const future = pool.submit(tasks.awaitClose(port2), { transfer: [port2] });
    port1.close();
    await once(port1, 'close');
    gate.open();
    expect(await future).toBe('closed');
  });

  test('that nobody will receive is closed', async () => {
    const pool = poolForTest();
    const gate = new Gate();
    const returnsPort = pool.submit(tasks.newPort(gate.words));
    await gate.reachedBy(1);
    for (const signal of [undefined, AbortSignal.abort()]) {
      const { port1, port2 } = new MessageChannel();
      pool.submit(tasks.greet(port2), { transfer: [port2], signal }).cancel();
      await once(port1, 'close');
    }
    returnsPort.cancel();
    gate.open();
    await gate.reachedBy(2);
  });
});

test('a thread in a long task is sent few shared buffers, and is given the others when it needs them', async () => {
  const pool = poolForTest();
  const { gate } = await occupy(pool);
  const posted = vi.spyOn(MessagePort.prototype, 'postMessage');
  onTestFinished(() => posted.mockRestore());
  const futures = range(12).map((value) => pool.submit(tasks.firstWord(sharedWords(2 ** 21).fill(value, 0, 1))));
  expect(posted.mock.calls.filter(([message]) => message.type === 'share')).toHaveLength(8);
  gate.open();
  expect(await Promise.all(futures)).toEqual(range(12));
});

test.each(['the same shared memory', 'new shared memory', 'managedBlock'])(
  'a timeout stops a task that floods its pool with %s',
  async (how) => {
    const pool = stoppedAfterTest(new ForkJoinPool({ parallelism: 1, maxSpareThreads: 0, interruptGraceMs: 0 }));
    const steps = sharedWords(1);
    const future = pool.submit(tasks.flood(how, steps), { timeoutMs: 50 });
    expect(await failureOf(future)).toBeInstanceOf(TimeoutError);
    if (how === 'the same shared memory') expect(future.latest).toBeInstanceOf(Int32Array);
  },
);

test('all that a task has printed arrives while it hangs, and before its result', async () => {
  const pool = poolForTest();
  const [out, err] = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  onTestFinished(() => void vi.restoreAllMocks());
  const printed = () => [...out.mock.calls, ...err.mock.calls].map(([chunk]) => chunk).join('');
  await pool.submit(tasks.print(1, 'first'));
  expect(printed()).toBe('first 0\nprinted\n');
  pool.submit(tasks.printThenHang(new Gate().words));
  await expect.poll(printed).toBe('first 0\nline 0\nline 1\nline 2\nprinted\nprinted\n');
});

test('a stream that is cancelled without an interrupt ends its generator and frees the thread', async () => {
  const futures = [];
  const pool = poolForTest({ beforeExecute: (_, each) => futures.push(each) });
  const progress = sharedWords(2);
  await pool.stream(tasks.count(Infinity, progress)).next();
  futures[0].cancel();
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  expect([progress[1], pool.stats().threadRestarts]).toEqual([1, 0]);
});

test('callbacks of other tasks run only after submit has captured its arguments', async () => {
  const pool = poolForTest({ queueCapacity: 0 });
  const [request, steps] = [{ id: 'mine' }, sharedWords(2)];
  const first = CompletableFuture.supplyAsync(tasks.record(steps, 1), pool).thenRun(() => {
    request.id = 'changed';
  });
  let echoed: unknown;
  // The event loop gets no turn, so only the submit that finds the first task done can settle it.
  while (!echoed) {
    try {
      echoed = pool.submit(tasks.echo(request));
    } catch {}
  }
  expect([first.isDone(), await echoed]).toEqual([true, { id: 'mine' }]);
});

test('a store that a task enters stays with it, and an error survives a part that cannot be read', async () => {
  const pool = poolForTest();
  const tenants = ['a', undefined, 'b', undefined];
  expect(await Promise.all(tenants.map((name) => pool.submit(tasks.enterTenant(name))))).toEqual(tenants);
  const error = await failureOf(pool.submit(tasks.failWithUnreadablePart()));
  expect(error).toBeInstanceOf(RangeError);
  expect(error).toMatchObject({ message: 'upstream', code: 'E_UP', response: { body: '[unreadable: consumed]' } });
  expect([error.response.error === error, error.stack]).toEqual([true, expect.stringContaining('failWithUnreadable')]);
});

test('a future or an executor among the arguments is refused, with the way out', () => {
  const pool = poolForTest();
  pool.pause();
  const future = pool.submit(tasks.add(1, 2));
  expect(() => pool.submit(tasks.echo({ future }))).toThrow(/^args\[0\]\.future is a Future, .* Await it and pass/);
  expect(() => pool.submit(tasks.echo(Promise.resolve()))).toThrow('Await it and pass its value');
  expect(() => pool.submit(tasks.echo(pool))).toThrow(SerializationError);
});

describe('inside a task', () => {
  test('the threads of nested pools are known to have died with it', async () => {
    const pool = poolForTest({ interruptGraceMs: 0 });
    const [mutex, gate] = [new Mutex(), new Gate()];
    const future = pool.submit(tasks.holdLockBelow(2, mutex, gate.words));
    await gate.reachedBy(1);
    future.cancel(true);
    expect(await failureOf(mutex.lock())).toMatchObject({ name: 'AbandonedLockError' });
  });

  test('the common pool refuses work, and starts no thread', async () => {
    expect(await poolForTest().submit(tasks.useCommonPool())).toEqual([expect.stringContaining('common pool'), 0]);
  });
});
