import { clearInterval, setInterval } from 'node:timers';
import { Alarm, type PooledExecutor, probeOf, type TaskFunction } from '@forkline/core/backend';
import type { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { Address } from '../redis/address.js';
import { DEFAULT_KEEP, type Keys, repeatStrategy } from '../redis/layout.js';
import { peers } from '../redis/peers.js';
import { connect, lacksAppendOnlyFile } from './connect.js';
import { JobRunner } from './job-runner.js';
import { Prefetch } from './prefetch.js';
import { Presence } from './presence.js';

const BEAT_MS = 1_000;
/** A job that has waited this long for a thread goes back to Redis, where another host can take it. */
const LONGEST_LOCAL_WAIT_MS = 100;
/** How often a job may lose its worker. The next time it fails, since it may be what kills them. */
const MOST_STALLS = 5;
const LAST_WAIT_MS = 2_000;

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
  readonly #redis: Redis;
  readonly #subscriber: Redis;
  readonly #runner: JobRunner;
  readonly #prefetch: Prefetch;
  readonly #presence: Presence;
  readonly #worker: Worker;
  readonly #timers: NodeJS.Timeout[] = [];
  #beating: Promise<void> | undefined;
  #lastComplaint = '';

  /** Resolves once it takes jobs. Rejects with `RedisUnavailableError` if it cannot connect; later outages it outlasts. */
  static async start(settings: WorkerSettings): Promise<QueueWorker> {
    const worker = new QueueWorker(settings, await connect(settings.address, settings.connectTimeoutMs));
    await worker.#begin();
    return worker;
  }

  private constructor(settings: WorkerSettings, redis: Redis) {
    const { keys, pool, functions, lockMs } = settings;
    const { maxThreads, tasksPerThread } = probeOf(pool).sizing();
    this.#settings = settings;
    this.#redis = redis;
    this.#subscriber = redis.duplicate().on('error', () => {});
    this.#runner = new JobRunner(pool, functions, redis, keys);
    this.#prefetch = new Prefetch(maxThreads * tasksPerThread);
    this.#presence = new Presence(redis, keys);
    this.#worker = new (peers().bullmq.Worker)(keys.queue, (job) => this.#runner.run(job), {
      connection: redis,
      prefix: keys.prefix,
      autorun: false,
      concurrency: this.#prefetch.concurrency,
      lockDuration: lockMs,
      stalledInterval: Math.ceil(lockMs / 2),
      maxStalledCount: MOST_STALLS,
      removeOnFail: DEFAULT_KEEP,
      // The longest that it blocks for a job, which bounds the delay if a wake-up is lost with a connection.
      drainDelay: 1,
      runRetryDelay: 1_000,
      settings: { repeatStrategy },
    });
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
    const left = Promise.all([closed, this.#beating]).then(() => this.#presence.leave());
    await within(left, LAST_WAIT_MS);
    this.#subscriber.disconnect();
    this.#redis.disconnect();
    return hasDrained;
  }

  async #begin(): Promise<void> {
    const { address, keys, log } = this.#settings;
    this.#runner.onTaskEnded = (runMs) => {
      this.#prefetch.taskEnded(runMs);
      this.#worker.concurrency = this.#prefetch.concurrency;
    };
    this.#subscriber.on('message', (_, message: string) => {
      const space = message.indexOf(' ');
      this.#runner.cancel(message.slice(space + 1), message.slice(0, space) === 'interrupt');
    });
    this.#worker.on('error', (error) => this.#complain(error));
    // The job is, or soon will be, with another worker, and its result would be refused.
    this.#worker.on('lockRenewalFailed', (ids) => this.#runner.abandon(ids));
    this.#logOutages();
    await Promise.all([this.#subscriber.subscribe(keys.cancellations), this.#worker.waitUntilReady(), this.#beat()]);
    if (await lacksAppendOnlyFile(this.#redis)) {
      log(`Redis at ${address.label} has appendonly off, so it can lose queued tasks when it restarts.`);
    }
    this.#timers.push(
      setInterval(() => this.#beat(), BEAT_MS),
      setInterval(() => this.#shedWaiting(), LONGEST_LOCAL_WAIT_MS / 2),
    );
    this.#worker.run().catch((error) => this.#complain(error));
  }

  #shedWaiting(): void {
    // Up to one job for each seat is only waiting for a thread to start or for its module to load.
    if (this.unfinished <= this.#prefetch.seats || !this.#runner.handBackWaiting(LONGEST_LOCAL_WAIT_MS)) return;
    this.#prefetch.reset();
    this.#worker.concurrency = this.#prefetch.concurrency;
  }

  #beat(): Promise<void> {
    const { poolSize: threads, activeThreads } = this.#settings.pool.stats();
    const { succeeded, failed } = this.#runner;
    this.#beating ??= Promise.all([
      this.#runner.checkCancellations(),
      this.#presence.beat({ threads, activeThreads, succeeded, failed }),
    ])
      .catch((error) => this.#complain(error))
      .then(() => {
        this.#beating = undefined;
      });
    return this.#beating;
  }

  #logOutages(): void {
    const { address, log } = this.#settings;
    this.#redis.once('reconnecting', () => {
      log(`Lost Redis at ${address.label}. Running tasks go on, and the worker keeps trying.`);
      this.#redis.once('ready', () => {
        log(`Redis at ${address.label} is back.`);
        this.#logOutages();
      });
    });
  }

  #complain({ message }: Error): void {
    // An outage is told once, and not for each try to connect.
    const isOutage = this.#redis.status !== 'ready' || /ECONN|EPIPE|Connection is closed/.test(message);
    if (!isOutage && message !== this.#lastComplaint) this.#settings.log(message);
    this.#lastComplaint = message;
  }
}
