import type { ExecutorKind } from '../../futures/executor-service.js';
import type { Future } from '../../futures/future.js';
import { checkKeys } from '../../support/checks.js';
import { Job } from './job.js';
import type { PoolConfiguration, ThreadPoolOptions } from './options.js';
import type { PluginFactory } from './plugin.js';
import { PooledExecutor } from './pooled-executor.js';
import { POOL_OPTION_KEYS, Settings } from './settings.js';

/** Runs tasks on a pool of worker threads, from one queue in shared memory. */
export class ThreadPoolExecutor extends PooledExecutor {
  /** @internal */
  static readonly _kind: ExecutorKind = 'thread-pool';

  constructor(options?: ThreadPoolOptions);
  /** @internal */
  constructor(options: ThreadPoolOptions, plugIn: PluginFactory);
  constructor(options: ThreadPoolOptions = {}, plugIn?: PluginFactory) {
    checkKeys(new.target.name, options, POOL_OPTION_KEYS);
    super(new Settings(new.target._kind, options), plugIn);
  }

  /** Changes the pool while it runs. If any value is wrong it throws and changes nothing. No task is dropped. */
  configure(changes: PoolConfiguration): void {
    this._engine.lifecycle.configure(changes);
  }

  /** Cancels a task of this pool if it has not started, and returns whether it did. */
  remove(future: Future<unknown>): boolean {
    const job = future?._driver;
    return job instanceof Job && job.owner === this._engine.owner && job.owner.preventStart(job) && future.cancel();
  }
}
