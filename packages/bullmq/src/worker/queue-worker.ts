import { clearInterval, setInterval } from 'node:timers';
import { probeOf } from '@forkline/core/observe';
import type { PooledExecutor } from '@forkline/core/pools';
import { Alarm, show, type TaskFunction } from '@forkline/core/support';
import type { Job } from 'bullmq';
import type { Redis } from 'ioredis';
import { readEnding } from '../envelope/envelope.js';
import type { Address } from '../redis/address.js';
import { refuseCluster } from '../redis/cluster.js';
import { Connection } from '../redis/connection.js';
import type { Keys } from '../redis/layout.js';
import { isRefused, unavailable } from '../redis/problems.js';
import { checkRights } from '../redis/rights.js';
import { Availability } from './availability.js';
import { type BullmqWorker, createBullmqWorker } from './bullmq-worker.js';
import { HostEntry } from './host-entry.js';
import { JobCancelled } from './job-failure.js';
import { JobRunner } from './job-runner.js';
import { Prefetch } from './prefetch.js';
import { completeIfLast } from './schedule-endings.js';

const HEARTBEAT_MS = 1_000;
/** A job that has waited this long for a thread goes back to Redis, where another host can take it. */
const LONGEST_LOCAL_WAIT_MS = 100;
const LAST_WAIT_MS = 2_000;
const LOCK_LOST = /^(Missing lock|Lock mismatch|could not renew lock) for job/;
const LOCK_LOST_ADVICE =
  'This worker lost the locks of some jobs, so they may run again. If Redis was not down, raise --lock-ms.';

export interface WorkerSettings {
  readonly address: Address;
  readonly keys: Keys;
  /** The caller closes it, after the worker has stopped. */
  readonly pool: PooledExecutor;
  /** The only functions that jobs can call. */
  readonly functions: readonly TaskFunction[];
  readonly lockMs: number;
  readonly connectTimeoutMs: number;
  log(line: string): void;
}

/** Resolves to whether `work` ended before `timeoutMs` had passed and before `hurry`. */
function within(work: Promise<unknown>, timeoutMs: number, hurry?: Promise<void>): Promise<boolean> {
  return new Promise((resolve) => {
    const alarm = new Alarm(timeoutMs, () => resolve(false));
    const end = (isDone: boolean) => (): void => {
      alarm.cancel();
      resolve(isDone);
    };
    work.then(end(true), end(true));
    hurry?.then(end(false));
  });
}

/** Serves one queue. BullMQ fetches, locks and recovers jobs on this thread, which tasks never block. */
export class QueueWorker {
  readonly #settings: WorkerSettings;
  readonly #availability: Availability;
  readonly #connection: Connection;
  readonly #redis: Redis;
  readonly #subscriber: Redis;
  readonly #runner: JobRunner;
  readonly #prefetch: Prefetch;
  readonly #hostEntry: HostEntry;
  readonly #worker: BullmqWorker;
  readonly #timers: NodeJS.Timeout[] = [];
  #heartbeat: Promise<void> | undefined;
  #onFailure: ((cause: Error) => void) | undefined;
  #lastLogged = '';

  /** Resolves once it asks for jobs. Rejects with `RedisUnavailableError` if it cannot connect; later outages it outlasts. */
  static async start(settings: WorkerSettings): Promise<QueueWorker> {
    const worker = new QueueWorker(settings);
    await worker.#connect();
    worker.#begin();
    return worker;
  }

  private constructor(settings: WorkerSettings) {
    const { address, connectTimeoutMs, keys, pool, functions } = settings;
    const probe = probeOf(pool);
    const { maxThreads, tasksPerThread } = probe.sizing();
    this.#settings = settings;
    this.#availability = new Availability(settings, settings.log);
    this.#connection = new Connection({
      address,
      connectTimeoutMs,
      reconnects: true,
      onLost: (cause) => this.#fail(cause),
    });
    this.#redis = this.#connection.open();
    this.#subscriber = this.#connection.open();
    this.#runner = new JobRunner(pool, functions, this.#redis, keys);
    this.#prefetch = new Prefetch(maxThreads * tasksPerThread);
    this.#hostEntry = new HostEntry(this.#redis, keys);
    this.#worker = createBullmqWorker(this.#redis, settings, (job) => this.#runner.outcomeOf(job));
    this.#worker.concurrency = this.#prefetch.concurrency;
    probe.outage = () => this.#availability.outage;
    this.#listen();
  }

  /** Jobs in hand. */
  get unfinished(): number {
    return this.#runner.held.size;
  }

  /**
   * Takes no more jobs, and lets running tasks finish for `drainMs` or until `hurry`. What is left is interrupted and
   * goes back to the queue. Resolves to whether everything finished and was recorded.
   */
  async stop(drainMs: number, hurry?: Promise<void>): Promise<boolean> {
    this.#runner.isDraining = true;
    const closed = this.#worker.close();
    this.#runner.handBackWaiting(0);
    // With no task in hand only Redis is waited for, and it may be down.
    const hasDrained = await within(closed, this.unfinished > 0 ? drainMs : LAST_WAIT_MS, hurry);
    this.#runner.handBackAll();
    for (const timer of this.#timers) clearInterval(timer);
    const left = Promise.all([closed, this.#heartbeat]).then(() => this.#hostEntry.remove());
    await within(left, LAST_WAIT_MS);
    this.#connection.close();
    return hasDrained;
  }

  #listen(): void {
    this.#runner.onTaskEnded = (runMs) => {
      this.#prefetch.taskEnded(runMs);
      this.#worker.concurrency = this.#prefetch.concurrency;
    };
    this.#subscriber.on('message', (_, message: string) => {
      const space = message.indexOf(' ');
      this.#runner.cancel(message.slice(space + 1), message.slice(0, space) === 'interrupt');
    });
    this.#worker.on('active', (job) => this.#runner.accept(job));
    this.#worker.on('completed', (job) => this.#jobEnded(job)).on('failed', (job) => job && this.#jobEnded(job));
    this.#worker.on('failed', (job, error) => {
      // No submitter need be there to hear of it.
      if (job?.repeatJobKey === undefined || error instanceof JobCancelled) return;
      const { result } = readEnding(job.id as string, false, error.message);
      this.#settings.log(
        `A run of schedule ${job.repeatJobKey} (${job.name}) failed: ${result instanceof Error ? result : show(result)}`,
      );
    });
    this.#worker.on('error', (error) => this.#logError(error));
    // The job is, or soon will be, with another worker, and its result would be refused.
    this.#worker.on('lockRenewalFailed', (ids) => this.#runner.abandon(ids));
  }

  /** Throws if Redis does not answer or turns the user down. One that takes no writes for now is an outage like any other. */
  async #connect(): Promise<void> {
    const { address, connectTimeoutMs, keys, log } = this.#settings;
    // Some hosted servers do not say.
    const persistence = this.#redis.info('persistence').catch(() => '');
    const checked = refuseCluster(this.#redis, keys).catch((error) => this.#fail(error));
    const ready = Promise.all([persistence, checked, this.#worker.waitUntilReady()]);
    const isReached = await within(ready, connectTimeoutMs, this.#nextFailure(isRefused));
    if (isReached) await within(this.#beat(), connectTimeoutMs, this.#nextFailure());
    if (!isReached || isRefused(this.#availability.cause)) {
      this.#connection.close();
      throw unavailable(this.#settings, this.#availability.cause, 'The worker did not start.');
    }
    const [info] = await ready;
    if (info.includes('aof_enabled:0')) {
      log(`Redis at ${address.label} has appendonly off, so it can lose queued tasks when it restarts.`);
    }
  }

  #nextFailure(counts: (cause: Error) => boolean = () => true): Promise<void> {
    return new Promise((resolve) => {
      this.#onFailure = (cause) => counts(cause) && resolve();
    });
  }

  #begin(): void {
    this.#availability.isLogging = true;
    this.#timers.push(
      setInterval(() => this.#beat(), HEARTBEAT_MS),
      setInterval(() => this.#shedWaiting(), LONGEST_LOCAL_WAIT_MS / 2),
    );
    this.#worker.run().catch((error) => this.#logError(error));
  }

  #jobEnded(job: Job): void {
    if (job.repeatJobKey === undefined) return;
    completeIfLast(this.#redis, this.#settings.keys, job.repeatJobKey, job).catch((error) => this.#logError(error));
  }

  #shedWaiting(): void {
    // Up to one job for each task that the pool runs at once is only waiting for a thread to start or for its module to load.
    if (this.unfinished <= this.#prefetch.capacity || !this.#runner.handBackWaiting(LONGEST_LOCAL_WAIT_MS)) return;
    this.#prefetch.reset();
    this.#worker.concurrency = this.#prefetch.concurrency;
  }

  #beat(): Promise<void> {
    this.#heartbeat ??= this.#checkIn()
      .catch((error) => this.#fail(error))
      .then(() => {
        this.#heartbeat = undefined;
      });
    return this.#heartbeat;
  }

  /** Tells Redis of this host's load, and so finds out whether the worker can work. Throws the reason if it cannot. */
  async #checkIn(): Promise<void> {
    const { keys, pool } = this.#settings;
    await checkRights(this.#redis, keys, 'worker');
    const { poolSize: threads, activeThreads, threadRestarts } = pool.stats();
    const { succeeded, failed } = this.#runner;
    await Promise.all([
      // Subscribing again changes nothing, but it asks for an answer, so silence on that socket shows.
      this.#subscriber.subscribe(keys.cancellations),
      this.#runner.checkCancellations(),
      this.#hostEntry.write({ threads, activeThreads, succeeded, failed, threadRestarts }),
    ]);
    if (this.#worker.fetchError) throw this.#worker.fetchError;
    if (this.#connection.confirm()) this.#availability.recover();
  }

  #fail(cause: Error): void {
    // After a wrong password come errors that only follow from it.
    if (this.#availability.isLogging || !isRefused(this.#availability.cause)) this.#availability.fail(cause);
    this.#lastLogged = '';
    this.#onFailure?.(cause);
  }

  #logError(error: Error): void {
    // BullMQ tells of each job, and a worker may hold a hundred.
    const message = LOCK_LOST.test(error.message) ? LOCK_LOST_ADVICE : error.message;
    // An outage has its own lines.
    const isOutage = this.#availability.cause !== undefined || !this.#availability.isLogging;
    if (isOutage || message === this.#lastLogged) return;
    this.#settings.log(message);
    this.#lastLogged = message;
  }
}
