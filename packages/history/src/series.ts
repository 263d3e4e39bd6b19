import { type COUNTERS, emptyStep, joinSteps, type Step, withoutThreads } from './step.js';

/** How often executors are read. */
export const TICK_MS = 250;

const TICKS_REACH_MS = 10_000;
const SECONDS = { stepMs: 1_000, reachMs: 300_000 };
const HOUR = { stepMs: 10_000, reachMs: 3_600_000 };
/** Only a recording reaches further than an hour. */
const CHARTS = [SECONDS, HOUR, { stepMs: 60_000, reachMs: 21_600_000 }, { stepMs: 600_000, reachMs: 259_200_000 }];
const WIDEST_CHART_STEP_MS = 1_800_000;

/** How far back a live process remembers. */
export const LIVE_REACH_MS = HOUR.reachMs;

/** The end of the period that a step is counted in. Periods follow the clock, so those of all processes line up. */
export function periodEnd(step: Step, stepMs: number): number {
  return Math.ceil(step.to / stepMs) * stepMs;
}

/** The length of each step of a chart `windowMs` wide. */
export function chartStepMs(windowMs: number): number {
  return CHARTS.find(({ reachMs }) => windowMs <= reachMs)?.stepMs ?? WIDEST_CHART_STEP_MS;
}

/** How many of `steps` end by `at`. */
function countUntil(steps: Step[], at: number): number {
  const firstLater = steps.findIndex(({ to }) => to > at);
  return firstLater < 0 ? steps.length : firstLater;
}

/** Appends `step`, as part of the last one if they are of one period. */
function append(steps: Step[], step: Step, stepMs: number): void {
  const last = steps.at(-1);
  if (last && periodEnd(last, stepMs) === periodEnd(step, stepMs)) steps[steps.length - 1] = joinSteps(last, step);
  else steps.push(step);
}

/** One step for each period of `stepMs` that `steps` end in. */
export function joinedInto(steps: Step[], stepMs: number): Step[] {
  const periods: Step[] = [];
  for (const step of steps) append(periods, step, stepMs);
  return periods;
}

/** The last `reachMs` of one executor, in steps that do not overlap. They are joined into longer ones as they age. */
export class Series {
  readonly #hour: Step[] = [];
  readonly #seconds: Step[] = [];
  readonly #ticks: Step[] = [];
  readonly #totals = new Map<number, Step>();
  readonly #reachMs: number;

  constructor(reachMs: number = LIVE_REACH_MS) {
    this.#reachMs = reachMs;
  }

  /** The end of the latest step. */
  get endsAt(): number {
    return this.#ticks.at(-1)?.to ?? 0;
  }

  /** Adds the next step. It replaces those that it covers, since another copy may have joined them to later ones. */
  add(step: Step): void {
    for (const tier of [this.#ticks, this.#seconds, this.#hour]) {
      while (tier.length > 0 && tier[tier.length - 1].from >= step.from) tier.pop();
    }
    this.#ticks.push(step);
    const expired = (tier: Step[], reachMs: number): Step[] => tier.splice(0, countUntil(tier, step.to - reachMs));
    for (const old of expired(this.#ticks, TICKS_REACH_MS)) append(this.#seconds, old, SECONDS.stepMs);
    for (const old of expired(this.#seconds, SECONDS.reachMs)) append(this.#hour, withoutThreads(old), HOUR.stepMs);
    expired(this.#hour, this.#reachMs);
    this.#totals.clear();
  }

  /** Every step that ends after `at`, as fine as it is kept. */
  after(at: number): Step[] {
    const later = (tier: Step[]): Step[] => tier.slice(countUntil(tier, at));
    return [...later(this.#hour), ...later(this.#seconds), ...later(this.#ticks)];
  }

  /** Every step of the last `windowMs` up to the latest reading. */
  steps(windowMs: number): Step[] {
    return this.after(this.endsAt - windowMs);
  }

  /** One step for each period of `stepMs` that ends after `at`. The last may still be filling. */
  periods(stepMs: number, at: number): Step[] {
    return joinedInto(this.after(Math.floor(at / stepMs) * stepMs), stepMs);
  }

  /**
   * As {@link periods}, each with its end, for a chart. No reading is taken while the main thread stands still, so the
   * long step that follows stands for the periods that it spans, and shares in one that it has cut short.
   */
  columns(stepMs: number, at: number): { end: number; step: Step }[] {
    return this.periods(stepMs, at).flatMap((step, index, periods) => {
      const end = periodEnd(step, stepMs);
      const next = periods[index + 1];
      const isCutShort = next?.from === step.to && end - step.to > stepMs / 2;
      const columns = [{ end, step: isCutShort ? joinSteps(step, next) : step }];
      for (let spanned = end - stepMs; spanned - stepMs >= step.from && spanned > at; spanned -= stepMs) {
        columns.unshift({ end: spanned, step });
      }
      return columns;
    });
  }

  /** The rise of a counter in the last `windowMs`, at a small part of the cost of {@link total}. */
  count(counter: (typeof COUNTERS)[number], windowMs: number): number {
    return this.steps(windowMs).reduce((total, { figures }) => total + figures[counter], 0);
  }

  /** The last `windowMs` as one step. It is shorter only while the history is. */
  total(windowMs: number): Step {
    let total = this.#totals.get(windowMs);
    if (!total) {
      const steps = this.steps(windowMs);
      total = steps.length > 0 ? steps.reduce(joinSteps) : emptyStep();
      this.#totals.set(windowMs, total);
    }
    return total;
  }
}
