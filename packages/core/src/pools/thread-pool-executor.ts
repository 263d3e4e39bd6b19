import { ThreadBackend } from '../backends/threads/thread-backend.js';
import type { PoolConfiguration, ThreadPoolOptions } from '../backends/workers/options.js';
import { POOL_OPTION_KEYS, PoolSettings } from '../backends/workers/settings.js';
import { Job } from '../executor/job.js';
import type { ExecutorKind } from '../futures/executor-service.js';
import type { Future } from '../futures/future.js';
import { checkKeys } from '../support/checks.js';
import { PooledExecutor } from './pooled-executor.js';

/** Runs tasks on a pool of worker threads, from one queue in shared memory. */
export class ThreadPoolExecutor extends PooledExecutor {
  /** @internal */
  static readonly _kind: ExecutorKind = 'thread-pool';
  /** @internal */
  static readonly _Backend: typeof ThreadBackend = ThreadBackend;

  constructor(options: ThreadPoolOptions = {}) {
    checkKeys(new.target.name, options, POOL_OPTION_KEYS);
    const { _kind: kind, _Backend: Backend } = new.target;
    const settings = new PoolSettings(kind, options);
    super(settings, (owner) => new Backend(owner, settings));
  }

  /** Changes the pool while it runs. If any value is wrong it throws and changes nothing. No task is dropped. */
  configure(changes: PoolConfiguration): void {
    const { backend, lifecycle } = this._engine;
    backend.settings.configure(changes);
    backend.supervisor.resize();
    lifecycle.roomChanged();
  }

  /** Cancels a task of this pool if it has not started, and returns whether it did. */
  remove(future: Future<unknown>): boolean {
    const job = future?._driver;
    return job instanceof Job && job.owner === this._engine && job.preventStart() && future.cancel();
  }
}
