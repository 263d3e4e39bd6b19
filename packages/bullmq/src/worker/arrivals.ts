import { setImmediate } from 'node:timers/promises';
import type { Job } from 'bullmq';

interface Arrival {
  readonly job: Job;
  readonly answer: Promise<number> | undefined;
  resolve(answer: number | undefined): void;
  reject(error: unknown): void;
}

function inQueueOrder({ job: a }: Arrival, { job: b }: Arrival): number {
  return a.priority - b.priority || a.timestamp - b.timestamp || ((a.id as string) < (b.id as string) ? -1 : 1);
}

/**
 * Lets the jobs that arrive in one turn of the event loop go on together, so that they need not wake a thread each. It
 * also puts them back in order: BullMQ fetches by two routes, and one hands its jobs over sooner than the other.
 */
export class Arrivals {
  #batch: Arrival[] = [];
  #lastRelease: Promise<void> | undefined;

  /** Gives `answer` when it is the job's turn. No later job goes on before that. */
  enter(job: Job, answer: Promise<number> | undefined): Promise<number | undefined> {
    // It may fail before its batch is released.
    answer?.catch(() => {});
    return new Promise((resolve, reject) => {
      const isFirst = this.#batch.push({ job, answer, resolve, reject }) === 1;
      if (isFirst) this.#lastRelease = this.#release(this.#lastRelease);
    });
  }

  async #release(earlier: Promise<void> | undefined): Promise<void> {
    await setImmediate();
    const batch = this.#batch.sort(inQueueOrder);
    this.#batch = [];
    await earlier;
    for (const { answer, resolve, reject } of batch) {
      if (answer) await answer.then(resolve, reject);
      else resolve(undefined);
    }
  }
}
