// What Forkline keeps in Redis beside BullMQ's own keys. All of it is stored data: see docs/job-format.md.

import { show } from '@forkline/core/support';

export const DEFAULT_PREFIX = 'bull';
export const MOST_PRIORITY = 1_000_000;
/** BullMQ's priority for Forkline's 0. BullMQ runs lower numbers first, and jobs with none before all others. */
const MIDDLE_PRIORITY = 2 ** 20;
/** The event that tells other submitters of a cancellation. */
export const CANCELLED_EVENT = 'forkline-cancelled';
/** The event that tells submitters of a run whose failure has ended its schedule. It comes before BullMQ's own. */
export const FAILED_EVENT = 'forkline-failed';
/** How long the mark of a cancelled job or an ended schedule stays, for those who missed the news. */
export const MARK_SECONDS = 3_600;
/** The finished jobs that stay, unless a job has a rule of its own. The age is in seconds, as BullMQ takes it. */
export const DEFAULT_KEEP = { age: 86_400, count: 10_000 } as const;
/** A host that has been silent for this long is still listed, but no longer counts as alive. */
export const HOST_SILENT_MS = 5_000;
/** A host that has been silent for this long is no longer listed. */
export const HOST_FORGOTTEN_MS = 60_000;

/** A worker's entry in the hash of hosts. */
export interface HostRecord {
  forkline: number;
  hostname: string;
  pid: number;
  threads: number;
  activeThreads: number;
  succeeded: number;
  failed: number;
  /** Threads that its pool has replaced. The first release does not write it. */
  threadRestarts?: number;
  /** On the clock of Redis, in milliseconds since 1970, so that the hosts' own clocks do not matter. */
  seenAt: number;
}

/** The names of one queue's keys. */
export class Keys {
  readonly queue: string;
  readonly prefix: string;
  /** What all of Forkline's own keys start with. */
  readonly own: string;
  readonly hosts: string;
  /** A random value, written once. If it is still the same, Redis has not lost its data. */
  readonly epoch: string;
  /** The channel on which the id of a cancelled job reaches the worker that holds it. */
  readonly cancellations: string;

  constructor(queue: string, prefix: string) {
    this.queue = queue;
    this.prefix = prefix;
    this.own = `${prefix}:${queue}.forkline:`;
    this.hosts = `${this.own}hosts`;
    this.epoch = `${this.own}epoch`;
    this.cancellations = `${this.own}cancellations`;
  }

  /** One of BullMQ's keys, or the hash of a job. */
  bull(name: string): string {
    return `${this.prefix}:${this.queue}:${name}`;
  }

  /** Exists for a while after the job was cancelled. Holds `interrupt` or `finish`. */
  cancelled(id: string): string {
    return `${this.own}cancelled:${id}`;
  }

  /** Exists for a while after the schedule ended. Holds `interrupt` or `finish` if it was cancelled, or else how it ended. */
  ended(scheduleId: string): string {
    return `${this.own}ended:${scheduleId}`;
  }
}

/** Returns `value` if it can be one part of a key. */
export function checkKeyPart(name: string, value: unknown): string {
  if (typeof value === 'string' && /^[^:]{1,200}$/.test(value) && value === value.trim()) return value;
  throw new TypeError(
    `${name} must be 1 to 200 characters with no colon, and no space at either end, but it is ${show(value)}.`,
  );
}

export function toJobPriority(priority: number): number {
  return MIDDLE_PRIORITY - priority;
}

export function fromJobPriority(jobPriority: number | undefined): number {
  return jobPriority ? MIDDLE_PRIORITY - jobPriority : 0;
}

/** The reply of `TIME`, in milliseconds since 1970. */
export function epochMsOf(time: unknown): number {
  const [seconds, microseconds] = time as string[];
  return Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
}

/** The records in the reply of `HGETALL` on the hosts. One that cannot be read is left out. */
export function readHosts(stored: unknown): [id: string, record: HostRecord][] {
  return Object.entries(stored as Record<string, string>).flatMap(([id, text]) => {
    try {
      const record: HostRecord = JSON.parse(text);
      return record.forkline === 1 ? [[id, record]] : [];
    } catch {
      return [];
    }
  });
}
