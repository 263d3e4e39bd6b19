import type { OnFailure, RetryOptions, SubmitOptions, Task } from '@forkline/core';
import {
  checkRetry,
  DEFAULT_RETRY_DELAY_MS,
  ExecutorSettings,
  LONGEST_DELAY_MS,
  type Refusals,
} from '@forkline/core/backend';
import { checkDuration, checkInteger, checkKeys, show } from '@forkline/core/support';
import type { JobsOptions } from 'bullmq';
import { type Address, addressOf, type RedisConnection } from '../redis/address.js';
import { checkKeyPart, DEFAULT_KEEP, DEFAULT_PREFIX, Keys, toJobPriority } from '../redis/layout.js';

/** How long finished jobs stay in Redis, for `find` and for submitters that were cut off. */
export interface RetentionOptions {
  /** Default 86,400,000: a day. */
  ageMs?: number;
  /** The most succeeded jobs to keep, and the most failed ones. Default 10,000. */
  count?: number;
}

/** Options of a `DistributedExecutor`. */
export interface DistributedExecutorOptions {
  /** The queue, as given to `forkline worker --queue`. It also labels the executor in metrics and the dashboard. */
  name: string;
  connection: RedisConnection;
  /** The start of every Redis key, as given to `forkline worker --prefix`. Default `bull`. */
  prefix?: string;
  /** For tasks that give none. By default a task that fails is not tried again. */
  retry?: RetryOptions;
  retention?: RetentionOptions;
  /** How many of this executor's tasks may wait for a worker. Default `Infinity`. */
  queueCapacity?: number;
  /** How long a task that is not yet in Redis waits for a connection before it fails. Default 10,000. */
  connectTimeoutMs?: number;
  /** How long an outage may last before the futures of tasks that are in Redis fail. Default 300,000. */
  outageTimeoutMs?: number;
  /** Takes the failures that nobody reads, those of cron runs, and the executor's own. Default: a process warning. */
  onError?: (error: unknown, task?: Task) => void;
}

/** Options for one submission to a `DistributedExecutor`. `priority` is a whole number within ±1,000,000. */
export interface DistributedSubmitOptions extends Omit<SubmitOptions, 'key' | 'affinity' | 'transfer'> {}

/** Options of `DistributedExecutor.scheduleCron`. */
export interface DistributedCronOptions extends Omit<DistributedSubmitOptions, 'attributes'> {
  /** An IANA name. Default: the zone of this process, whatever the workers' zones are. */
  timeZone?: string;
  /** Names the schedule, and replaces any other of that name. Default: made from the task and its times. */
  id?: string;
  /** Whether a run that has failed, after its retries, ends the schedule. Default `'continue'`. */
  onFailure?: OnFailure;
}

/** A cron schedule in Redis. */
export interface StoredSchedule {
  id: string;
  /** `module.export` */
  task: string;
  cron: string;
  /** Empty for one that was stored with no zone, which each worker reads in its own. */
  timeZone: string;
}

const EXECUTOR_KEYS = [
  ...['name', 'connection', 'prefix', 'retry', 'retention', 'queueCapacity'],
  ...['connectTimeoutMs', 'outageTimeoutMs', 'onError'],
];

const CANNOT = 'A DistributedExecutor cannot honour';
export const REFUSALS: Refusals = {
  key: `${CANNOT} "key": workers on several machines cannot keep the tasks of a key in order. Submit the next when the last has settled.`,
  affinity: `${CANNOT} "affinity": any worker of the queue may take a task. Give each group of tasks a queue of its own.`,
  transfer: `${CANNOT} "transfer": memory cannot move between machines. Leave the option out, and the data is copied.`,
  stream: `${CANNOT} stream(): a task that is delivered again would repeat its items. Use currentTask().report() with future.updates(), or map() over smaller tasks.`,
  'retry.when': `${CANNOT} "retry.when": the workers retry, and a function cannot travel to them. Have the task return what is not worth another run.`,
};

const NO_HOST = `${CANNOT} "expose": a task may run when the process that submitted it has gone. Pass what it needs as an argument, or let it open its own connection.`;

/** The whole milliseconds from now until `delay`, or 0 if it has passed. */
export function delayMsOf(delay: number | Date): number {
  const delayMs = delay instanceof Date ? delay.getTime() - Date.now() : delay;
  if (typeof delayMs === 'number' && delayMs <= LONGEST_DELAY_MS) return Math.max(0, Math.ceil(delayMs));
  throw new TypeError(`The delay must be milliseconds or a Date, within 100 years, but it is ${show(delay)}.`);
}

/** A retention rule as BullMQ takes it. */
type Keep = { age: number; count: number } | { count: number };

function keepOf(retention: RetentionOptions): Keep {
  checkKeys('retention', retention, ['ageMs', 'count']);
  const age = Math.ceil(checkInteger('retention.ageMs', retention.ageMs ?? DEFAULT_KEEP.age * 1000, 1) / 1000);
  const most = checkInteger('retention.count', retention.count ?? DEFAULT_KEEP.count, 1);
  const count = most === Infinity ? -1 : most;
  return age === Infinity ? { count } : { age, count };
}

/** The checked options of an executor, with their defaults. */
export class Settings extends ExecutorSettings {
  readonly keys: Keys;
  readonly address: Address;
  /** Undefined for the workers' default. */
  readonly keep: Keep | undefined;
  readonly connectTimeoutMs: number;
  readonly outageTimeoutMs: number;

  constructor(options: DistributedExecutorOptions & { expose?: undefined }) {
    if (options?.expose !== undefined) throw new TypeError(NO_HOST);
    checkKeys('DistributedExecutor', options, EXECUTOR_KEYS);
    const { name, connection, prefix = DEFAULT_PREFIX, retry, retention, queueCapacity = Infinity } = options;
    checkInteger('queueCapacity', queueCapacity, 1);
    if (retry !== undefined) checkRetry(retry, REFUSALS);
    super('distributed', checkKeyPart('name', name), options);
    this.keys = new Keys(name, checkKeyPart('prefix', prefix));
    this.address = addressOf('connection', connection);
    this.keep = retention === undefined ? undefined : keepOf(retention);
    this.connectTimeoutMs = checkDuration('connectTimeoutMs', options.connectTimeoutMs ?? 10_000);
    this.outageTimeoutMs = checkDuration('outageTimeoutMs', options.outageTimeoutMs ?? 300_000);
  }

  /** @internal What BullMQ is told of a submission. Its type needs `bullmq`, which users need not have. */
  jobOptions({ priority = 0, retry = this.retry }: DistributedSubmitOptions = {}): JobsOptions {
    const { keep } = this;
    const options: JobsOptions = { priority: toJobPriority(priority) };
    if (keep) Object.assign(options, { removeOnComplete: keep, removeOnFail: keep });
    if (retry) {
      options.attempts = retry.attempts;
      options.backoff = { type: retry.backoff ?? 'exponential', delay: retry.delayMs ?? DEFAULT_RETRY_DELAY_MS };
    }
    return options;
  }
}
