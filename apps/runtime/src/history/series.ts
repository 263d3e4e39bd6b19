import { joinSteps, NO_THREADS, type Reading, type Step, stepBetween } from './step.js';

/** How often executors are read. */
export const TICK_MS = 250;

/** Steps of one length, for as far back as it reaches. */
class Tier {
  readonly stepMs: number;
  readonly reachMs: number;
  readonly closed: Step[] = [];
  /** The step that is still filling. */
  open: Step | undefined;

  constructor(stepMs: number, reachMs: number) {
    this.stepMs = stepMs;
    this.reachMs = reachMs;
  }

  add(tick: Step): void {
    this.open = this.open ? joinSteps(this.open, tick) : tick;
    if (this.open.to - this.open.from < this.stepMs - TICK_MS / 2) return;
    this.closed.push(this.open);
    this.open = undefined;
    while (this.closed[0].to < tick.to - this.reachMs) this.closed.shift();
  }
}

/** The last hour of one executor, in finer steps for the nearer past. */
export class Series {
  readonly #ticks = new Tier(TICK_MS, 10_000);
  readonly #seconds = new Tier(1_000, 300_000);
  readonly #hour = new Tier(10_000, 3_600_000);
  readonly #totals = new Map<number, Step>();
  #reading: Reading;

  constructor(first: Reading) {
    this.#reading = first;
  }

  add(reading: Reading): void {
    const tick = stepBetween(this.#reading, reading);
    this.#reading = reading;
    this.#ticks.add(tick);
    this.#seconds.add(tick);
    // Figures for each thread would multiply the hour's size by the pool's.
    this.#hour.add({ ...tick, busyMsByThread: NO_THREADS });
    this.#totals.clear();
  }

  /** The finished steps of a chart `windowMs` wide. */
  chart(windowMs: number): { stepMs: number; steps: Step[] } {
    const tier = windowMs <= this.#seconds.reachMs ? this.#seconds : this.#hour;
    return { stepMs: tier.stepMs, steps: this.#within(tier.closed, windowMs) };
  }

  /** Every step of the last `windowMs` up to the latest reading, as fine as is kept. */
  steps(windowMs: number): Step[] {
    const tier = [this.#ticks, this.#seconds].find(({ reachMs }) => windowMs <= reachMs) ?? this.#hour;
    return this.#within(tier.open ? [...tier.closed, tier.open] : tier.closed, windowMs);
  }

  /** The last `windowMs` as one step. It is shorter only while the history is. */
  total(windowMs: number): Step {
    let total = this.#totals.get(windowMs);
    if (!total) {
      const steps = this.steps(windowMs);
      total = steps.length > 0 ? steps.reduce(joinSteps) : stepBetween(this.#reading, this.#reading);
      this.#totals.set(windowMs, total);
    }
    return total;
  }

  #within(steps: Step[], windowMs: number): Step[] {
    return steps.filter((step) => step.to > this.#reading.at - windowMs);
  }
}
