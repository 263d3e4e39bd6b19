import type { ExecutorSnapshot } from '@forkline/facts';
import { Durations } from '../durations.js';
import { activityOf, meanMs, median, starvedShare, type TaskActivity } from './activity.js';
import type { HealthThresholds } from './thresholds.js';

/** A period lasts half of `sustainMs`, and longer until this many tasks of the name have ended. */
const FEWEST_TASKS = 4;
/** The usual is known after this many periods, and a slowdown counts after as many. */
const FEWEST_PERIODS = 3;
const MOST_USUAL_PERIODS = 120;
/** How many times slower a task must become, and must then stay. */
const SLOWER = 2;
const STILL_SLOWER = 1.5;
/** Less than this is within what caches and other processes do to a short task. */
const LEAST_RISE_MS = 1;
/** A slowdown that has lasted this many times `memoryMs` is the new usual. */
const ACCEPTED_AFTER = 20;
/** With this many tasks a mean is reliable, even if only some of them got slower. */
const MANY_TASKS = 100;

/** Some tasks of one name that ended one after another. */
export interface Period {
  readonly from: number;
  readonly to: number;
  readonly run: Durations;
  /** The mean run time, less the time spent waiting for a core. */
  readonly ownMs: number;
  readonly each: TaskActivity['each'];
}

export interface Slowdown {
  readonly name: string;
  readonly usual: Period[];
  readonly slow: Period[];
}

const usualOf = (periods: Period[], figure: (period: Period) => number): number => median(periods.map(figure));

export const typicalMs = (periods: Period[]): number => usualOf(periods, ({ run }) => meanMs(run));

function isSlow(period: Period, { usual, slow }: Slowdown): boolean {
  const times = slow.length >= FEWEST_PERIODS ? STILL_SLOWER : SLOWER;
  const exceeds = (figure: (period: Period) => number): boolean =>
    figure(period) >= Math.max(times * usualOf(usual, figure), usualOf(usual, figure) + LEAST_RISE_MS);
  return usual.length >= FEWEST_PERIODS && exceeds(({ ownMs }) => ownMs) && exceeds(({ run }) => meanMs(run));
}

/** Whether it is more than the luck of a task whose run times vary widely. */
function isBeyondChance({ usual, slow }: Slowdown): boolean {
  const [before, after] = [usual, slow].map((periods) => Durations.of(...periods.map(({ run }) => run)));
  if ((after.quantile(0.25) ?? 0) > (before.quantile(0.75) ?? 0)) return true;
  return (
    Math.min(before.count, after.count) >= MANY_TASKS &&
    typicalMs(slow) >= SLOWER * Math.max(...usual.map(({ run }) => meanMs(run)))
  );
}

interface NameRecord extends Slowdown {
  usual: Period[];
  slow: Period[];
  /** The period that is still filling. */
  open: Period | undefined;
}

/** The usual run time of each task name of one executor, and the periods since it stopped being that. */
export class RunTimes {
  readonly #thresholds: HealthThresholds;
  readonly #names = new Map<string, NameRecord>();
  #last: ExecutorSnapshot | undefined;
  #slowdowns: Slowdown[] = [];

  constructor(thresholds: HealthThresholds) {
    this.#thresholds = thresholds;
  }

  /** The names that are clearly slower than they were. */
  get slowdowns(): Slowdown[] {
    return this.#slowdowns;
  }

  add(snapshot: ExecutorSnapshot): void {
    const { sustainMs, memoryMs } = this.#thresholds;
    this.#last ??= snapshot;
    const [from, to] = [this.#last.at, snapshot.at];
    if (to - from < 0.45 * sustainMs) return;
    const activity = activityOf([this.#last, snapshot]);
    this.#last = snapshot;
    for (const { name, run, each } of activity.tasks) {
      if (run.count > 0) this.#note(name, { from, to, run, each, ownMs: meanMs(run) * (1 - starvedShare(activity)) });
    }
    this.#slowdowns = [...this.#names.values()].filter(
      (record) =>
        record.slow.length >= FEWEST_PERIODS &&
        record.slow[record.slow.length - 1].to > to - memoryMs &&
        isBeyondChance(record),
    );
  }

  #note(name: string, part: Period): void {
    const record = this.#names.get(name) ?? { name, usual: [], slow: [], open: undefined };
    this.#names.set(name, record);
    const period = record.open ? joined(record.open, part) : part;
    record.open = period.run.count < FEWEST_TASKS ? period : undefined;
    if (record.open) return;
    if (!isSlow(period, record)) {
      record.usual = [...record.usual, period].slice(-MOST_USUAL_PERIODS);
      record.slow = [];
      return;
    }
    record.slow = [...record.slow, period];
    if (period.to - record.slow[0].from < ACCEPTED_AFTER * this.#thresholds.memoryMs) return;
    [record.usual, record.slow] = [record.slow.slice(-MOST_USUAL_PERIODS), []];
  }
}

function joined(first: Period, second: Period): Period {
  const run = first.run.plus(second.run);
  const ownMs = (first.ownMs * first.run.count + second.ownMs * second.run.count) / run.count;
  return { from: first.from, to: second.to, run, ownMs, each: second.each ?? first.each };
}
