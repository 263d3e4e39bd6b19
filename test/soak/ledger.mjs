import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';

/** A `timeoutMs` that no task may reach. */
export const NEVER_MS = 600_000;

const sharedWords = (length) => new Int32Array(new SharedArrayBuffer(4 * length)).fill(0);

/** An account of every task, kept apart from the executors' own, to check theirs against. */
export class Ledger {
  issued = 0;
  /** How many tasks ended in each way. */
  endings = {};
  #settlements;
  #forbidden;

  constructor(capacity) {
    this.shared = { starts: sharedWords(capacity), repeats: sharedWords(1), lastAtWork: sharedWords(1) };
    this.#settlements = new Uint8Array(capacity).fill(0);
    this.#forbidden = new Uint8Array(capacity).fill(0);
  }

  /** The executor has promised that this task never starts. */
  forbid(id) {
    this.#forbidden[id] = 1;
  }

  /** Throws unless the task has ended in a way that its plan allows. */
  settle(plan, outcome) {
    const { id, future } = plan;
    const ending = future.state === 'succeeded' ? 'value' : outcome.name;
    const isRight = {
      value: () => outcome.id === id && isDeepStrictEqual(outcome.value, plan.value) && this.shared.starts[id] & 1,
      RangeError: () => plan.task.name === 'tasks.fail' && outcome.id === id,
      CancellationError: () => plan.isCancelled,
      TimeoutError: () => plan.options?.timeoutMs < NEVER_MS,
      WorkerLostError: () => true,
    }[ending];
    if (!isRight?.() || (future.latest ?? id) !== id || (plan.isCancelled && !future.isCancelled())) {
      throw new Error(`Task ${id} (${plan.task.name}) ended wrongly, as ${future.state}.`, { cause: outcome });
    }
    plan.ending = { state: future.state, outcome };
    this.#settlements[id]++;
    this.endings[ending] = (this.endings[ending] ?? 0) + 1;
  }

  verify() {
    assert.equal(this.shared.repeats[0], 0, 'A task or a fork ran twice.');
    for (let id = 0; id < this.issued; id++) {
      if (this.#settlements[id] !== 1) assert.fail(`Task ${id} settled ${this.#settlements[id]} times.`);
      if (this.#forbidden[id] && this.shared.starts[id]) assert.fail(`Task ${id} ran after it was withdrawn.`);
    }
  }
}

/** A promise would hide a second outcome, so this asks the future itself whether it still has its first. */
export function verifyUnchanged({ id, future, ending }) {
  if (!ending) return;
  const { state, outcome } = ending;
  const read = { succeeded: () => future.resultNow(), failed: () => future.exceptionNow(), cancelled: () => outcome };
  if (future.state !== state || read[state]() !== outcome) assert.fail(`Task ${id} settled again after it ${state}.`);
}

export function verifyCounts(executor) {
  const stats = executor.stats();
  const states = [stats.scheduled, stats.queued, stats.running, stats.succeeded, stats.failed, stats.cancelled];
  const addsUp = states.every((count) => count >= 0) && states.reduce((a, b) => a + b) === stats.submitted;
  assert(addsUp, `The counts do not add up: ${JSON.stringify(stats)}`);
}
