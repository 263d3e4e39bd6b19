import { bucketOf, type ErrorView, type SettledTask, type Stamped } from '@forkline/facts';

/** How many records of each sort a log holds, by {@link weightOf}. */
export interface LogSizes {
  recent: number;
  failed: number;
  cancelled: number;
  asked: number;
  eachBucket: number;
  /** Whether an excerpt with too many recent records takes them at even spacing, and not just the latest. */
  even?: boolean;
}

export const FULL_LOG: LogSizes = { recent: 5_000, failed: 1_000, cancelled: 100, asked: 500, eachBucket: 20 };
/** For a copy of another process's log, of which a monitor may hold hundreds. */
export const SHORT_LOG: LogSizes = { recent: 500, failed: 100, cancelled: 20, asked: 50, eachBucket: 2 };

type Entry = Stamped<SettledTask>;

function lengthOf(error: ErrorView | null): number {
  if (!error) return 0;
  const own = [error.message, error.stack ?? '', ...Object.values(error.properties)].map(({ length }) => length);
  return [...own, ...[error.cause, ...error.errors].map(lengthOf)].reduce((sum, length) => sum + length);
}

/** About a record's size in kilobytes, and at least 1. */
export function weightOf({ extras }: SettledTask): number {
  return 1 + (extras.spans.length >> 2) + (lengthOf(extras.error) >> 11);
}

/** The latest records of one sort, up to a total weight. */
class BoundedList {
  /** When the newest of the records that it has let go of ended. */
  droppedUntilAt = 0;
  readonly #capacity: number;
  /** How many lists of the log hold each record. */
  readonly #holders: Map<Entry, number>;
  readonly records: Entry[] = [];
  #weight = 0;

  constructor(holders: Map<Entry, number>, capacity: number) {
    this.#holders = holders;
    this.#capacity = capacity;
  }

  add(record: Entry): void {
    this.#weight += weightOf(record);
    this.records.push(record);
    this.#holders.set(record, (this.#holders.get(record) ?? 0) + 1);
    // A record that is heavier than the whole capacity is kept alone.
    while (this.#weight > this.#capacity && this.records.length > Math.min(this.#capacity, 1)) {
      const oldest = this.records.shift() as Entry;
      this.#weight -= weightOf(oldest);
      this.droppedUntilAt = oldest.row.endedAt ?? 0;
      const others = (this.#holders.get(oldest) as number) - 1;
      if (others > 0) this.#holders.set(oldest, others);
      else this.#holders.delete(oldest);
    }
  }
}

/**
 * The records of one executor's settled tasks. Besides the most recent, it keeps the latest failures, the latest
 * that were started from the page, and the latest tasks of every latency bucket. Fast tasks therefore never push out
 * slow ones, and each bar of a histogram has examples.
 */
export class TaskLog {
  readonly #holders = new Map<Entry, number>();
  readonly #recent: BoundedList;
  readonly #asked: BoundedList;
  readonly #byOutcome: Record<'failed' | 'cancelled', BoundedList>;
  readonly #byRun: BoundedList[] = [];
  readonly #byWait: BoundedList[] = [];
  readonly #eachBucket: number;

  constructor({ recent, failed, cancelled, asked, eachBucket }: LogSizes) {
    this.#asked = this.#list(asked);
    this.#recent = this.#list(recent);
    this.#byOutcome = { failed: this.#list(failed), cancelled: this.#list(cancelled) };
    this.#eachBucket = eachBucket;
  }

  /** Oldest first. */
  get records(): Entry[] {
    return [...this.#holders.keys()];
  }

  /** The latest tasks, or in a flood an even sample of them. Oldest first. */
  get recent(): readonly Entry[] {
    return this.#recent.records;
  }

  get size(): number {
    return this.#holders.size;
  }

  /** Tasks that ended up to this time may have lost their record to later ones. */
  get droppedUntilAt(): number {
    return this.#recent.droppedUntilAt;
  }

  /**
   * A log of `sizes` with the records that came after `afterAt`. Its `recent` has no gaps, which would pass for idle
   * time: each record in it stands for those left out before it, and one that is only an example stands for none.
   */
  after(afterAt: number, sizes: LogSizes): TaskLog {
    const isLater = ({ sampledAt }: Entry): boolean => sampledAt > afterAt;
    const recent = this.recent.filter(isLater);
    const weight = recent.reduce((total, record) => total + weightOf(record), 0);
    const stride = sizes.even ? Math.ceil(weight / sizes.recent) : 1;
    const sample = new Map<Entry, number>();
    for (let end = recent.length; end > 0 && sample.size < sizes.recent; end -= stride) {
      const group = recent.slice(Math.max(end - stride, 0), end);
      sample.set(
        recent[end - 1],
        group.reduce((total, { standsFor }) => total + standsFor, 0),
      );
    }
    const log = new TaskLog(sizes);
    for (const record of this.records.filter(isLater)) {
      const standsFor = sample.get(record) ?? 0;
      log.add(standsFor === record.standsFor ? record : { ...record, standsFor });
    }
    const leftOut = recent.findLast((record) => !sample.has(record));
    log.#recent.droppedUntilAt = Math.max(log.droppedUntilAt, leftOut?.row.endedAt ?? 0);
    return log;
  }

  add(record: Entry): void {
    const { state, runMs, waitMs } = record.row;
    if (record.standsFor > 0) this.#recent.add(record);
    if (record.wasAsked) this.#asked.add(record);
    if (state === 'failed' || state === 'cancelled') this.#byOutcome[state].add(record);
    if (runMs === null) return;
    this.#bucket(this.#byRun, runMs).add(record);
    this.#bucket(this.#byWait, waitMs).add(record);
  }

  #bucket(lists: BoundedList[], ms: number): BoundedList {
    const bucket = bucketOf(ms);
    lists[bucket] ??= this.#list(this.#eachBucket);
    return lists[bucket];
  }

  #list(capacity: number): BoundedList {
    return new BoundedList(this.#holders, capacity);
  }
}
