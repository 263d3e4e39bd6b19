import type { PoolConfiguration } from '../backends/workers/options.js';
import { Job } from '../executor/job.js';
import type { Future } from '../futures/future.js';
import { PooledExecutor } from './pooled-executor.js';

/** A pool of threads or of processes, whose size and queue can be changed. */
export abstract class ResizableExecutor extends PooledExecutor {
  /** Changes the pool while it runs. If any value is wrong it throws and changes nothing. No task is dropped. */
  configure(changes: PoolConfiguration): void {
    const { backend, queue, lifecycle } = this._engine;
    backend.settings.configure(changes);
    queue.reseat();
    backend.supervisor.resize();
    lifecycle.roomChanged();
  }

  /** Cancels a task of this pool if it has not started, and returns whether it did. */
  remove(future: Future<unknown>): boolean {
    const job = future?._driver;
    return job instanceof Job && job.owner === this._engine && job.preventStart() && future.cancel();
  }
}
