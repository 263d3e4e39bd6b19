import { setTimeout as delay } from 'node:timers/promises';
import type { Job, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { DEFAULT_KEEP, type Keys } from '../redis/layout.js';
import { peers } from '../redis/peers.js';
import { repeatStrategy } from '../redis/schedules.js';
import { JobFailure } from './job-failure.js';

/** How often a job may lose its worker. The next time it fails, since it may be what kills them. */
export const MOST_STALLS = 5;
/** Bounds the delay when no wake-up comes, as for a job that is handed back. It also shows that the socket is alive. */
const LONGEST_BLOCK_SECONDS = 1;
const RETRY_MS = 500;

export interface BullmqWorker extends Worker {
  /** Why Redis refused the last request for a job, if it did. */
  readonly fetchError: Error | undefined;
}

/** BullMQ's worker, not yet running. It is changed where BullMQ takes trouble with Redis for something else. */
export function createBullmqWorker(
  redis: Redis,
  { keys, lockMs }: { keys: Keys; lockMs: number },
  processor: (job: Job) => Promise<unknown>,
): BullmqWorker {
  const { Worker, UnrecoverableError, WaitingError } = peers().bullmq;

  class CarefulWorker extends Worker {
    fetchError: Error | undefined;
    /** The latest delivery of each job in hand. */
    readonly #latest = new Map<string, Job>();

    /** BullMQ renews a lock only once it processes the job, and it may first fetch a hundred more, one at a time. */
    hold(job: Job): void {
      this.#latest.set(job.id as string, job);
      this.lockManager.trackJob(job.id as string, job.token as string, job.processedOn as number);
      // A busy worker gets each job with the answer to a result, and makes no request of its own.
      this.fetchError = undefined;
    }

    /**
     * A job that was handed back, or whose lock lapsed, can be here again before its earlier delivery has ended. BullMQ
     * renews locks by id, so that ending would stop it from renewing the new lock.
     */
    override async processJob(job: Job, token: string, fetchNext?: () => boolean): ReturnType<Worker['processJob']> {
      try {
        return await super.processJob(job, token, fetchNext);
      } finally {
        const id = job.id as string;
        const latest = this.#latest.get(id);
        if (latest === job) this.#latest.delete(id);
        else if (latest) this.hold(latest);
      }
    }

    /** BullMQ would ask again at once, and so spin for as long as Redis refuses. */
    protected override async moveToActive(token: string, name?: string): Promise<Job> {
      try {
        const job = await super.moveToActive(token, name);
        this.fetchError = undefined;
        return job;
      } catch (error) {
        this.fetchError = error as Error;
        await delay(RETRY_MS);
        throw error;
      }
    }

    /** BullMQ would fail a job whose result Redis did not take. Left alone, its lock lapses and it runs again. */
    protected override async handleFailed(
      error: Error,
      job: Job,
      token: string,
      fetchNext?: () => boolean,
    ): Promise<Job> {
      const isAboutJob = [JobFailure, UnrecoverableError, WaitingError].some((type) => error instanceof type);
      if (isAboutJob) return super.handleFailed(error, job, token, fetchNext);
      this.emit('error', error);
      // BullMQ's own gives nothing too when it fetches no next job, whatever its type says.
      return undefined as never;
    }

    protected override getBlockTimeout(blockUntil: number): number {
      return Math.min(super.getBlockTimeout(blockUntil), LONGEST_BLOCK_SECONDS);
    }
  }

  const worker = new CarefulWorker(keys.queue, processor, {
    connection: redis,
    prefix: keys.prefix,
    autorun: false,
    lockDuration: lockMs,
    stalledInterval: Math.ceil(lockMs / 2),
    maxStalledCount: MOST_STALLS,
    removeOnFail: DEFAULT_KEEP,
    runRetryDelay: RETRY_MS,
    settings: { repeatStrategy },
  });
  return worker.on('active', (job) => worker.hold(job));
}
