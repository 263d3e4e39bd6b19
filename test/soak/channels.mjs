// The soak of all that goes beside the queue: ports, shared buffers, streams, nested pools, broadcasts and recycling.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { CancellationError, CompletableFuture, ThreadPoolExecutor, WorkerLostError } from 'forkline';
import { Mutex } from 'forkline/sync';
import { verifyCounts } from './ledger.mjs';
import { tasks, until } from './support.mjs';

const MOST_AT_ONCE = 40;

/** Uses one pool in these ways at once. A use may be cancelled or lose its thread, but must end, and never wrongly. */
export class ChannelDriver {
  /** How many uses of each kind went through to their end. */
  completed = {};
  #random;
  #uses = 0;
  #request = { id: 0 };

  constructor(options, random) {
    this.executor = new ThreadPoolExecutor({ ...options, name: 'channels', threads: 2, recycleAfterTasks: 500 });
    this.#random = random;
  }

  async run(count) {
    const open = new Set();
    const allow = (most) =>
      until(
        () => open.size <= most,
        () => `${[...open].map(({ kind }) => kind)} never ended. ${JSON.stringify(this.executor.stats())}`,
      );
    for (let index = 0; index < count; index++) {
      // A nested pool starts a thread, so there are few of those.
      const kind = this.#uses % 250 ? this.#random.pick(['port', 'shared', 'stream', 'reused', 'broadcast']) : 'nested';
      const use = { kind };
      open.add(use);
      void this.#use(kind).then(() => open.delete(use));
      await allow(MOST_AT_ONCE);
    }
    await allow(0);
    verifyCounts(this.executor);
  }

  async #use(kind) {
    try {
      await this[kind](++this.#uses, this.#random.below(6));
      this.completed[kind] = (this.completed[kind] ?? 0) + 1;
    } catch (error) {
      if (!(error instanceof WorkerLostError || error instanceof CancellationError)) throw error;
    }
  }

  /** However the task ends, the other end of its port must hear of it. */
  async port(id, variant) {
    const { port1, port2 } = new MessageChannel();
    const heard = [];
    const closed = once(
      port1.on('message', (message) => heard.push(message)),
      'close',
    );
    const future = this.executor.submit(tasks.answer(port2, id), { transfer: [port2] });
    if (variant === 0) port1.close();
    if (variant === 1) future.cancel();
    await closed;
    assert.equal(await future, id);
    if (variant > 1) assert.deepEqual(heard, [id]);
  }

  /** Large buffers soon weigh more than a thread is sent ahead. */
  async shared(id, variant) {
    const words = new Int32Array(new SharedArrayBuffer(variant === 0 ? 8 * 2 ** 20 : 8));
    words[0] = id;
    await this.executor.submit(tasks.copyWord(words));
    assert.equal(words[1], id);
  }

  async stream(id, variant) {
    let next = id;
    for await (const item of this.executor.stream(tasks.countFrom(id, 40))) {
      assert.equal(item, next++);
      if (variant === 0) return;
    }
    assert.equal(next, id + 40);
  }

  /** One object is the argument of every task, and callbacks change it too. */
  async reused(id) {
    const send = (sent) => {
      this.#request.id = sent;
      const echoed = CompletableFuture.supplyAsync(tasks.idOf(this.#request), this.executor);
      return echoed.thenAccept((got) => assert.equal(got, sent));
    };
    await send(id).thenCompose(() => send(-id));
  }

  async broadcast(_id, variant) {
    const future = this.executor.broadcast(tasks.thread());
    if (variant === 0) future.cancel(true);
    const threads = await future;
    assert.equal(new Set(threads).size, threads.length);
  }

  /** A thread of a nested pool holds a lock when the task above it is terminated. */
  async nested() {
    const mutex = new Mutex();
    const held = new Int32Array(new SharedArrayBuffer(4));
    const future = this.executor.submit(tasks.holdInNestedPool(mutex, held));
    await until(
      () => future.isDone() || Atomics.load(held, 0) === 1,
      () => 'the nested pool never took the lock',
    );
    if (!future.cancel(true)) await future;
    await assert.rejects(mutex.lock(), { name: 'AbandonedLockError' });
  }
}
