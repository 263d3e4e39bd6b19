import { now } from '@forkline/core/support';
import type { Job } from 'bullmq';
import { DEFAULT_KEEP } from '../redis/layout.js';

/** A hundredth of the jobs to keep, at most this many, may be kept on top. */
const MOST_UNTIDIED = 100;
const LONGEST_UNTIDIED_MS = 1_000;

/**
 * BullMQ applies a retention rule as each job succeeds, and removes all that is past it. That is a good part of what a
 * tiny job costs Redis, so under load only some jobs carry the rule.
 */
export class Retention {
  #untidied = 0;
  #tidiedAt = 0;

  /** Call just before `job` succeeds. */
  apply({ opts }: Job): void {
    const keep = opts.removeOnComplete ?? DEFAULT_KEEP;
    if (typeof keep !== 'object') return;
    const slack = Math.min((keep.count ?? 0) / 100, MOST_UNTIDIED);
    const time = now();
    const isDue = ++this.#untidied > slack || time - this.#tidiedAt > LONGEST_UNTIDIED_MS;
    opts.removeOnComplete = isDue && keep;
    if (!isDue) return;
    this.#untidied = 0;
    this.#tidiedAt = time;
  }
}
