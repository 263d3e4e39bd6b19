import type { WorkerLostError } from '../../errors.js';
import type { RunningFacts } from '../../telemetry/facts.js';
import type { FromWorker } from '../../transport/messages.js';
import type { Job } from './job.js';
import type { PoolThread } from './pool-thread.js';

/** What a pool whose threads also share work among themselves adds to the engine. */
export interface PoolExtension {
  /** Added to the first message of the thread at `index`. */
  boot(index: number): object;
  /** Whether threads have work in hand that is no job's. */
  isBusy(): boolean;
  interrupted(job: Job): void;
  message(thread: PoolThread, message: FromWorker): void;
  threadEnded(thread: PoolThread, error: WorkerLostError): Job[];
  /** What the thread works on, when that is not a job that it claimed itself. */
  running(thread: PoolThread): RunningFacts[] | undefined;
}
