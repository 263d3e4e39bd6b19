import { bucketOf, type ErrorView, type SettledTask, type Stamped } from '@forkline/facts';
import { NotedTask } from './noted-task.js';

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

/** What a task takes of the heap: as a note, and for each unit of its record's weight. */
const BYTES = { note: 450, record: 1_150 };

type Entry = Stamped<SettledTask>;

function lengthOf(error: ErrorView | null): number {
  if (!error) return 0;
  const own = [error.message, error.stack ?? '', ...Object.values(error.properties)].map(({ length }) => length);
  return [...own, ...[error.cause, ...error.errors].map(lengthOf)].reduce((sum, length) => sum + length);
}

/** About a record's size in kilobytes, and at least 1. */
export function weightOf(task: SettledTask): number {
  if (task instanceof NotedTask) return 1;
  const { extras } = task;
  return 1 + (extras.spans.length >> 2) + (lengthOf(extras.error) >> 11);
}

/** A task in the lists of one log, with its place in the order of their arrival. */
interface Held {
  readonly task: Entry;
  readonly weight: number;
  readonly order: number;
}

function endOf(held: Held | undefined): number {
  return (held?.task instanceof NotedTask ? held.task : held?.task.row)?.endedAt ?? 0;
}

/** The latest records of one sort, up to a total weight. */
class BoundedList {
  readonly held: Held[] = [];
  /** The newest of those that it has let go of. */
  lastDropped: Held | undefined;
  readonly #capacity: number;
  #weight = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  add(held: Held): void {
    this.#weight += held.weight;
    this.held.push(held);
    // A record that is heavier than the whole capacity is kept alone.
    while (this.#weight > this.#capacity && this.held.length > Math.min(this.#capacity, 1)) {
      this.lastDropped = this.held.shift() as Held;
      this.#weight -= this.lastDropped.weight;
    }
  }
}

/**
 * The records of one executor's settled tasks. Besides the most recent, it keeps the latest failures, the latest
 * that were started from the page, and the latest tasks of every latency bucket. Fast tasks therefore never push out
 * slow ones, and each bar of a histogram has examples.
 */
export class TaskLog {
  /** About how much of the heap its records have taken so far, those that it has let go of included. */
  bytesTaken = 0;
  readonly #lists: BoundedList[] = [];
  readonly #recent: BoundedList;
  readonly #asked: BoundedList;
  readonly #byOutcome: Record<'failed' | 'cancelled', BoundedList>;
  readonly #byRun = new Map<number, BoundedList>();
  readonly #byWait = new Map<number, BoundedList>();
  readonly #eachBucket: number;
  #added = 0;
  #leftOutUntilAt = 0;

  constructor({ recent, failed, cancelled, asked, eachBucket }: LogSizes) {
    this.#recent = this.#list(recent);
    this.#asked = this.#list(asked);
    this.#byOutcome = { failed: this.#list(failed), cancelled: this.#list(cancelled) };
    this.#eachBucket = eachBucket;
  }

  /** Oldest first. */
  get records(): Entry[] {
    return this.#where(() => true).map(this.#recordOf);
  }

  /** The latest tasks, or in a flood an even sample of them. Oldest first. */
  get recent(): readonly Entry[] {
    return this.#recent.held.map(this.#recordOf);
  }

  /** Oldest first. */
  get failures(): Entry[] {
    return this.#where(({ task }) => !(task instanceof NotedTask) && task.row.state === 'failed').map(this.#recordOf);
  }

  get size(): number {
    return this.#where(() => true).length;
  }

  get isEmpty(): boolean {
    return this.#lists.every(({ held }) => held.length === 0);
  }

  /** Tasks that ended up to this time may have lost their record to later ones. */
  get droppedUntilAt(): number {
    return Math.max(endOf(this.#recent.lastDropped), this.#leftOutUntilAt);
  }

  /** The tasks that ran for at least `ms`, oldest first. */
  slowerThan(ms: number): Entry[] {
    return this.#where(({ task }) => ((task instanceof NotedTask ? task : task.row).runMs ?? 0) >= ms).map(
      this.#recordOf,
    );
  }

  /**
   * A log of `sizes` with the records that came after `afterAt`. Its `recent` has no gaps, which would pass for idle
   * time: each record in it stands for those left out before it, and one that is only an example stands for none.
   */
  after(afterAt: number, sizes: LogSizes): TaskLog {
    const isLater = ({ task }: Held): boolean => task.sampledAt > afterAt;
    const recent = this.#recent.held.filter(isLater);
    const weight = recent.reduce((total, held) => total + held.weight, 0);
    const stride = sizes.even ? Math.ceil(weight / sizes.recent) : 1;
    const sample = new Map<Held, number>();
    for (let end = recent.length; end > 0 && sample.size < sizes.recent; end -= stride) {
      const group = recent.slice(Math.max(end - stride, 0), end);
      sample.set(
        recent[end - 1],
        group.reduce((total, { task }) => total + task.standsFor, 0),
      );
    }
    const log = new TaskLog(sizes);
    for (const held of this.#where(isLater)) {
      const [record, standsFor] = [this.#recordOf(held), sample.get(held) ?? 0];
      log.add(standsFor === record.standsFor ? record : { ...record, standsFor });
    }
    log.#leftOutUntilAt = endOf(recent.findLast((held) => !sample.has(held)));
    return log;
  }

  add(task: Entry): void {
    const isNote = task instanceof NotedTask;
    const state = isNote ? 'succeeded' : task.row.state;
    const { runMs, waitMs } = isNote ? task : task.row;
    const held = { task, weight: weightOf(task), order: this.#added++ };
    this.bytesTaken += isNote ? BYTES.note : BYTES.record * held.weight;
    if (task.standsFor > 0) this.#recent.add(held);
    if (task.wasAsked) this.#asked.add(held);
    if (state === 'failed' || state === 'cancelled') this.#byOutcome[state].add(held);
    if (runMs === null) return;
    this.#bucket(this.#byRun, runMs).add(held);
    this.#bucket(this.#byWait, waitMs).add(held);
  }

  /** Each once, oldest first. The work is left to readers, as tasks are added far more often than they are read. */
  #where(matches: (held: Held) => boolean): Held[] {
    const found = new Set<Held>();
    for (const list of this.#lists) for (const held of list.held) if (matches(held)) found.add(held);
    return [...found].sort((a, b) => a.order - b.order);
  }

  readonly #recordOf = ({ task }: Held): Entry => {
    if (!(task instanceof NotedTask)) return task;
    if (!task.isWritten) this.bytesTaken += BYTES.record;
    return task.record;
  };

  #bucket(lists: Map<number, BoundedList>, ms: number): BoundedList {
    const bucket = bucketOf(ms);
    if (!lists.has(bucket)) lists.set(bucket, this.#list(this.#eachBucket));
    return lists.get(bucket) as BoundedList;
  }

  #list(capacity: number): BoundedList {
    const list = new BoundedList(capacity);
    this.#lists.push(list);
    return list;
  }
}
