import { AsyncResource } from 'node:async_hooks';
import { abortedBy } from '../futures/abort.js';
import { paced } from '../support/pace.js';
import { type Attempt, WaitQueue } from '../support/wait-queue.js';

/** The callers of an executor that wait for it to take their tasks. */
export class WaitingRoom extends WaitQueue {
  /** Makes `attempt` in the caller's async context. A signal that aborts ends the wait as it would cancel the task. */
  enter<T>(attempt: Attempt<T>, signal?: AbortSignal): Promise<T> {
    const context = new AsyncResource('forkline.put');
    const admitted = this.wait(() => context.runInAsyncScope(attempt), { timeoutMs: Infinity, signal }) as Promise<T>;
    return admitted.then(paced, (error) => {
      throw signal?.aborted && error === signal.reason ? abortedBy(signal) : error;
    });
  }
}
