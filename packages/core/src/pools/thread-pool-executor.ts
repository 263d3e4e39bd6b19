import { ThreadBackend } from '../backends/threads/thread-backend.js';
import type { ThreadPoolOptions } from '../backends/workers/options.js';
import { POOL_OPTION_KEYS, PoolSettings } from '../backends/workers/settings.js';
import type { ExecutorKind } from '../futures/executor-service.js';
import { checkKeys } from '../support/checks.js';
import { ResizableExecutor } from './resizable-executor.js';

/** Runs tasks on a pool of worker threads, from one queue in shared memory. */
export class ThreadPoolExecutor extends ResizableExecutor {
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
}
