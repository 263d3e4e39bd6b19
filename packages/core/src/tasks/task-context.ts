import { AsyncLocalStorage } from 'node:async_hooks';
import { setMaxListeners } from 'node:events';
import { InterruptedError } from '../errors.js';
import { acrossCopies } from '../support/copies.js';

/** The running task, as its own code sees it. */
export interface CurrentTask {
  /** The id of the task's future. */
  readonly id: string;
  /** Fires on interrupt, with an `InterruptedError` as its reason. A busy loop must ask `isInterrupted()` instead. */
  readonly signal: AbortSignal;
  /** Whether the task has been asked to stop. It reads shared memory, so it works in a busy loop. */
  isInterrupted(): boolean;
  /** Throws `InterruptedError` if the task has been asked to stop. */
  throwIfInterrupted(): void;
  /** Publishes progress or the best result so far, as the future's `latest`. */
  report(value: unknown): void;
  /** Makes this run the last of its periodic or cron schedule, whose future then succeeds. Other tasks have no next run. */
  stopRepeating(): void;
}

/** Calls the functions that a pool exposes. */
export interface HostCaller {
  call(name: string, args: unknown[]): Promise<unknown>;
}

/** The part of a running task that is the same on a pool's thread, in a stolen fork and on the caller's thread. */
export abstract class TaskContext implements CurrentTask {
  abstract readonly id: string;
  /** Set where `host()` is not the pool that this thread serves: in a task that its caller runs. */
  declare host?: HostCaller | undefined;
  /** What `transfer()` asked to move with the result. */
  declare transferList: readonly object[] | undefined;
  /** Unset until the task has ended. Timers and promises that it left behind still have it as their context then. */
  declare outcome: 'succeeded' | 'failed' | undefined;
  declare private endCallbacks: Set<(task: TaskContext) => void> | undefined;
  declare private controller: AbortController | undefined;
  declare private interrupted: boolean;

  // Fields are declared and then assigned, as V8 calls a function for each class that has real ones.
  constructor() {
    this.transferList = this.outcome = this.endCallbacks = this.controller = undefined;
    this.interrupted = false;
  }

  get signal(): AbortSignal {
    if (!this.controller) {
      const interrupted = this.isInterrupted();
      this.controller = new AbortController();
      setMaxListeners(0, this.controller.signal);
      if (interrupted) this.controller.abort(this.error());
    }
    return this.controller.signal;
  }

  isInterrupted(): boolean {
    if (!this.interrupted && this.interruptRequested()) {
      this.interrupted = true;
      this.controller?.abort(this.error());
    }
    return this.interrupted;
  }

  throwIfInterrupted(): void {
    if (this.isInterrupted()) throw this.error();
  }

  abstract report(value: unknown): void;

  /** Only a task on a pool's thread can be a run of a schedule. */
  stopRepeating(): void {}

  /**
   * Has `callback` called once as the task ends, before its result leaves the thread, to end what the task still owns.
   * It must not throw. It is never called if the task has an `outcome` already, or if its thread is terminated.
   */
  atEnd(callback: (task: TaskContext) => void): void {
    this.endCallbacks ??= new Set();
    this.endCallbacks.add(callback);
  }

  end(succeeded: boolean): void {
    this.outcome = succeeded ? 'succeeded' : 'failed';
    const callbacks = this.endCallbacks;
    this.endCallbacks = undefined;
    if (callbacks) for (const callback of callbacks) callback(this);
  }

  /** Tells observers what the task waits on, or with `undefined` that it runs again. */
  setWaitingOn(_what: string | undefined): void {}

  /** Sends spans that ended inside the task to the main thread. They must be cloneable. */
  sendSpans(_spans: unknown): void {}

  protected abstract interruptRequested(): boolean;

  private error(): InterruptedError {
    return new InterruptedError(`Task ${this.id} was interrupted.`);
  }
}

/** Carries the running task across `await`. */
export const contexts = acrossCopies('contexts', () => new AsyncLocalStorage<TaskContext>());
