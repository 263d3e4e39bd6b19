import { expect, onTestFinished } from 'vitest';
import { type ExecutorService, taskModule } from '../../packages/core/src/index.js';
import { fixture } from './fixtures.js';

const [OPEN, ENTERED, LEFT] = [0, 1, 2];

export const gated = taskModule(fixture('gated.mjs'));

/** Holds tasks on their threads until it is opened, and counts them. */
export class Gate {
  readonly cells = new Int32Array(new SharedArrayBuffer(12));

  get entered() {
    return Atomics.load(this.cells, ENTERED);
  }

  get left() {
    return Atomics.load(this.cells, LEFT);
  }

  /** A task that waits here, and then gives `value`, or throws it if it is an error. */
  pass(value?: unknown) {
    return gated.pass(this.cells, value);
  }

  /** A task that only counts as entered. */
  count(failAt?: number) {
    return gated.count(this.cells, failAt);
  }

  open() {
    Atomics.store(this.cells, OPEN, 1);
  }

  async until(what: 'entered' | 'left', count = 1) {
    await expect.poll(() => this[what]).toBeGreaterThanOrEqual(count);
  }
}

/** Stops the executor when the test ends, and checks that it terminates with every task accounted for. */
export function forThisTest<E extends ExecutorService>(executor: E) {
  onTestFinished(async () => {
    executor.shutdownNow();
    await executor.awaitTermination();
    const { submitted, succeeded, failed, cancelled } = executor.stats();
    expect(succeeded + failed + cancelled).toBe(submitted);
  });
  return executor;
}
