import type { BroadcastOptions } from '../backends/workers/options.js';
import type { PoolBackend } from '../backends/workers/pool-backend.js';
import { BaseExecutor } from '../executor/base-executor.js';
import type { Engine } from '../executor/engine.js';
import { Future } from '../futures/future.js';
import { checkKeys } from '../support/checks.js';
import { checkTask, type Task } from '../tasks/task.js';

const BROADCAST_KEYS = ['timeoutMs', 'signal', 'attributes'];

/** An executor whose tasks run on threads or child processes of its own. */
export abstract class PooledExecutor extends BaseExecutor {
  /** @internal */
  declare readonly _engine: Engine<PoolBackend>;

  /**
   * Runs the task once on each live thread, ahead of the queue, and gives the results. Threads that start later do not
   * run it: that is what `setup` is for. If a run fails, the future fails with its error once the others have ended.
   */
  broadcast<T>(task: Task<T>, options: BroadcastOptions = {}): Future<T[]> {
    checkTask('task', task);
    checkKeys('broadcast', options, BROADCAST_KEYS);
    this._checkOptions(options);
    const { backend, intake, admission } = this._engine;
    const jobs = backend.workers.serving.map(({ index }) => {
      const job = intake.createJob(task, new Future(), options);
      job.amend({ worker: index, attempts: undefined });
      return job;
    });
    return admission.broadcast(jobs, options);
  }

  /** The futures that wait for a thread, in the order in which they would start. */
  queuedFutures(): Future<unknown>[] {
    return this._engine.queue.inStartOrder().map((job) => job.future);
  }

  /** Starts the core threads now, rather than with the first tasks. Returns how many it started. */
  prestart(): number {
    return this.isShutdown() ? 0 : this._engine.backend.supervisor.prestart();
  }

  /** Starts no more tasks until `resume` or `shutdown`. Running tasks go on, and new ones queue. */
  pause(): void {
    this._engine.lifecycle.pause();
  }

  resume(): void {
    this._engine.lifecycle.resume();
  }
}
