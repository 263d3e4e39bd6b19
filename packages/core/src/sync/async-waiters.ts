import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { onAbort } from '../support/abort.js';
import { type Attempt, WaitQueue } from '../support/wait-queue.js';
import { contexts, type TaskContext } from '../tasks/task-context.js';
import { LOOK_EVERY_MS, lookAround } from './activity.js';
import type { Signal } from './signal.js';
import type { Wait } from './wait.js';

/** This thread's async waiters on one signal. They share one sleep and one timer. */
export class AsyncWaiters {
  readonly #signal: Signal;
  /** By `Wait.wanted`. */
  readonly #queues = new Map<unknown, WaitQueue>();
  /** Runs while anybody waits, and so also keeps the process alive, which `Atomics.waitAsync` does not. */
  #ticker: NodeJS.Timeout | undefined;
  #isListening = false;

  constructor(signal: Signal) {
    this.#signal = signal;
  }

  has(wanted: unknown): boolean {
    return this.#queues.size > 0 && this.#queues.has(wanted);
  }

  add<T>(wait: Wait, attempt: Attempt<T>): Promise<T | undefined> {
    const interrupt = wait.isInterruptible ? wait.task?.signal : undefined;
    wait.throwIfStopped();
    const queue = this.#queues.get(wait.wanted) ?? new WaitQueue();
    this.#queues.set(wait.wanted, queue);
    const look = (): T | undefined => {
      wait.throwIfStopped();
      wait.throwIfLeftBehind();
      // An attempt may run the user's code, and this is called in the context of whichever waiter came first.
      return contexts.getStore() === wait.task ? attempt() : contexts.run(wait.task as TaskContext, attempt);
    };
    const waiter = queue.add(look, { timeoutMs: wait.remainingMs(), signal: wait.signal }, () => {
      unsubscribe?.();
      this.#left(wait, queue);
    });
    const unsubscribe = interrupt && onAbort(interrupt, () => waiter.fail(interrupt.reason));
    wait.fail = waiter.fail;
    wait.begin(false);
    this.#ticker ??= setInterval(this.#tick, LOOK_EVERY_MS);
    if (queue.size === 1) this.#serve([queue]);
    return waiter.result;
  }

  #left(wait: Wait, queue: WaitQueue): void {
    if (queue.size === 0) this.#queues.delete(wait.wanted);
    wait.end();
    if (this.#queues.size > 0) return;
    clearInterval(this.#ticker);
    this.#ticker = undefined;
    // A sleep that nobody ends would keep the memory for ever.
    if (this.#isListening) this.#signal.notify();
  }

  readonly #woken = (): void => {
    this.#isListening = false;
    this.#serve();
  };

  readonly #tick = (): void => {
    lookAround();
    this.#serve();
  };

  #serve(queues: Iterable<WaitQueue> = this.#queues.values()): void {
    if (this.#queues.size === 0) return;
    const word = this.#signal.arm();
    for (const queue of queues) queue.admit();
    if (this.#isListening || this.#queues.size === 0) return;
    this.#isListening = true;
    const sleep = this.#signal.listen(word);
    if (sleep) void sleep.then(this.#woken);
    else setImmediate(this.#woken);
  }
}
