import { expect } from 'vitest';
import { taskModule } from '../../packages/core/src/index.js';
import { fixture } from './fixtures.js';

const [OPEN, ENTERED, LEFT] = [0, 1, 2];

export const gated = taskModule(fixture('gated.mjs'));

/** Holds async tasks until it is opened or they are interrupted, and counts them in and out. */
export class Turnstile {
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
