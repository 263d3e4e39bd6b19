import { setTimeout as delay } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { taskModule } from 'forkline';

export const tasks = taskModule(new URL('./tasks.mjs', import.meta.url));

/** The seed fixes what is asked of the executors. The timing of the threads differs from run to run. */
export class Random {
  #state;

  constructor(seed) {
    this.#state = seed >>> 0;
  }

  /** A whole number below `limit`. */
  below(limit) {
    this.#state = (Math.imul(this.#state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((this.#state / 2 ** 32) * limit);
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(items) {
    return items[this.below(items.length)];
  }
}

const PATIENCE_MS = 60_000;

/** Waits for `condition`, and throws what `describe` says if that takes so long that something must be lost. */
export async function until(condition, describe) {
  for (let waited = 0; !condition(); waited += 2) {
    if (waited > PATIENCE_MS) throw new Error(`Gave up waiting: ${describe()}`);
    await delay(2);
  }
}

setFlagsFromString('--expose-gc');
export const collectGarbage = runInNewContext('gc');

/** Megabytes in use after a collection. */
export async function measureMemory() {
  for (let pass = 0; pass < 2; pass++) {
    await delay(30);
    collectGarbage();
  }
  const { heapUsed, rss } = process.memoryUsage();
  return { heap: heapUsed / 2 ** 20, rss: rss / 2 ** 20 };
}
