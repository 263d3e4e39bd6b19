// A process is recorded several times over, on tracks that differ in detail, as a round-robin database does it. To thin
// history is then to delete a file of a finer track. Nothing is ever rewritten, so a kill can spoil nothing.
import type { ExecutorSnapshot, SettledTask, Stamped } from '@forkline/facts';
import type { Excerpt, ExecutorExcerpt } from '../excerpt.js';
import type { ExecutorHistory } from '../executor-history.js';
import type { ProcessHistory } from '../process-history.js';
import { joinedInto } from '../series.js';
import { withoutThreads } from '../step.js';
import { type LogSizes, weightOf } from '../task-log.js';
import { changesBetween } from './changes.js';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;

export interface Track {
  /** In the names of its files. */
  readonly name: string;
  /** The time between two of its entries, and on all but the finest the length of its steps. */
  readonly intervalMs: number;
  /** The widest chart that needs it. */
  readonly reachMs: number;
  /** The longest time in one file. */
  readonly fileMs: number;
  /** How many times as long as the finest track it is kept, while there is not room for all. */
  readonly worth: number;
  /** How many failed tasks, and how many slow ones, an entry has for each executor. */
  readonly examples: number;
}

/** The finest first. */
export const TRACKS: readonly Track[] = [
  { name: 'full', intervalMs: 750, reachMs: 5 * MINUTE_MS, fileMs: HOUR_MS, worth: 1, examples: 0 },
  { name: '10s', intervalMs: 10_000, reachMs: HOUR_MS, fileMs: 3 * HOUR_MS, worth: 30, examples: 2 },
  { name: '1m', intervalMs: MINUTE_MS, reachMs: 6 * HOUR_MS, fileMs: 6 * HOUR_MS, worth: 300, examples: 4 },
  { name: '10m', intervalMs: 10 * MINUTE_MS, reachMs: 24 * HOUR_MS, fileMs: 24 * HOUR_MS, worth: 3_000, examples: 10 },
];

/** What a track is given at one time. */
export interface Entry {
  readonly track: Track;
  readonly excerpt: Excerpt;
  /** The time up to which the track then has every step. */
  readonly completeAt: number;
  /** Whether a warning has been raised since the entry before. */
  readonly hasNewWarning: boolean;
}

type Settled = Stamped<SettledTask>;

const NO_TASKS: LogSizes = { recent: 0, failed: 0, cancelled: 0, asked: 0, eachBucket: 0 };

/** The first of each kind, and then the others, up to a weight of `most`. */
function variedAmong(tasks: Settled[], most: number, kindOf: (task: Settled) => string): Settled[] {
  const firsts = new Set(new Map(tasks.toReversed().map((task) => [kindOf(task), task])).values());
  let weight = 0;
  return [...tasks.filter((task) => firsts.has(task)), ...tasks.filter((task) => !firsts.has(task))].filter((task) => {
    weight += weightOf(task);
    return weight - weightOf(task) < most;
  });
}

/** Some failures, the slowest runs and the longest wait. */
function examplesOf({ log }: ExecutorHistory, afterAt: number, most: number): Settled[] {
  const tasks = log.records.filter(({ sampledAt }) => sampledAt > afterAt);
  const failed = tasks.filter(({ row }) => row.state === 'failed');
  const slowest = tasks.toSorted((a, b) => (b.row.runMs ?? 0) - (a.row.runMs ?? 0));
  const chosen = new Set([
    ...variedAmong(failed, most, ({ row, extras }) => `${row.name} ${extras.error?.name} ${extras.error?.code}`),
    ...variedAmong(slowest, most, ({ row }) => row.name),
    ...tasks.toSorted((a, b) => b.row.waitMs - a.row.waitMs).slice(0, 1),
  ]);
  return [...chosen].map((task) => ({ ...task, standsFor: 0 }));
}

/** Whether nothing has happened in some executors, but that time has passed. */
function areQuiet(before: ExecutorExcerpt[], after: ExecutorExcerpt[]): boolean {
  const gist = ({ id, state, stats, sizing, outage, startFailure }: ExecutorSnapshot): unknown => [
    [id, state, stats, sizing, outage, startFailure],
  ];
  const [was, is] = [before, after].map((executors) => executors.map(({ snapshot }) => gist(snapshot)));
  return after.every(({ snapshot }) => !snapshot.stats.activeThreads) && changesBetween(was, is) === undefined;
}

/** Cuts the history of one process into the entries of its tracks. */
export class TrackCutter {
  readonly #history: ProcessHistory;
  readonly #tracks: readonly Track[];
  readonly #written = new Map<Track, Excerpt>();

  constructor(history: ProcessHistory, tracks: readonly Track[]) {
    this.#history = history;
    this.#tracks = tracks;
  }

  /** The entries that are due, the finest first. With `isLast` all are. It gives them again until they are {@link done}. */
  cut(sizes: LogSizes, isLast: boolean): Entry[] {
    const [finest, ...coarser] = this.#tracks;
    const thinned = coarser.flatMap((track) => this.#thinned(track, isLast) ?? []);
    const last = this.#written.get(finest);
    const { snapshot, untilAt, standing } = this.#history;
    if (last?.process.at === snapshot.at && last.untilAt === untilAt && last.standing === standing) return thinned;
    const afterAt = last?.untilAt ?? 0;
    const excerpt = this.#history.excerpt(afterAt, sizes);
    const entry = { track: finest, completeAt: snapshot.at, hasNewWarning: this.#hasNewWarning(afterAt) };
    const mayWait = coarser.length > 0 && thinned.length === 0 && !isLast && excerpt.incidents.length === 0;
    const isQuiet = last !== undefined && areQuiet(last.executors, excerpt.executors);
    if (mayWait && isQuiet) {
      // It says only that the process is alive. The empty steps follow when the next track is due.
      const executors = last.executors.map((it) => ({ ...it, steps: [], tasks: [], losses: [], endedSchedules: [] }));
      return [{ ...entry, excerpt: { ...excerpt, untilAt: afterAt, executors, heaps: [] } }];
    }
    const hasWaited = untilAt - afterAt > 3 * finest.intervalMs;
    const stepMs = isQuiet ? 10_000 : 1_000;
    const executors = excerpt.executors.map((it) => (hasWaited ? { ...it, steps: joinedInto(it.steps, stepMs) } : it));
    return [{ ...entry, excerpt: { ...excerpt, executors } }, ...thinned];
  }

  done({ track, excerpt }: Entry): void {
    this.#written.set(track, excerpt);
  }

  /** The time of the last entry of a track. */
  writtenAt(track: Track): number | undefined {
    return this.#written.get(track)?.process.at;
  }

  #hasNewWarning(afterAt: number): boolean {
    return this.#history.incidents.all().some(({ raisedAt }) => raisedAt > afterAt);
  }

  /** One is due at the start, when the clock has passed a multiple of its interval, and to keep the evidence of a new warning. */
  #thinned(track: Track, isLast: boolean): Entry | undefined {
    const history = this.#history;
    const { intervalMs, examples } = track;
    const afterAt = this.#written.get(track)?.untilAt ?? 0;
    const periodAt = Math.floor(history.untilAt / intervalMs) * intervalMs;
    const hasNewWarning = this.#hasNewWarning(afterAt);
    const isEarly = hasNewWarning || isLast || afterAt === 0;
    if (!isEarly && periodAt <= afterAt) return undefined;
    const completeAt = isEarly ? history.snapshot.at : periodAt;
    const excerpt = history.excerpt(afterAt, NO_TASKS);
    const executors = excerpt.executors.map((events) => {
      const executor = history.all().find(({ snapshot }) => snapshot.id === events.snapshot.id) as ExecutorHistory;
      // A period that is written unfinished is written again whole, and that step then replaces it.
      const steps = executor.series
        .periods(intervalMs, afterAt)
        .filter(({ to }) => to <= completeAt || !executor.isLive);
      return { ...events, steps: steps.map(withoutThreads), tasks: examplesOf(executor, afterAt, examples) };
    });
    // A reader that begins here must learn of those that began earlier.
    const incidents = history.incidents.all().filter(({ isOver, changedAt }) => !isOver || changedAt > afterAt);
    const heaps = excerpt.heaps.slice(-1);
    return { track, completeAt, hasNewWarning, excerpt: { ...excerpt, executors, incidents, heaps } };
  }
}
