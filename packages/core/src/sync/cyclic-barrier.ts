import { checkInteger, checkOptional } from '../support/checks.js';
import { paced } from '../support/pace.js';
import { limitsOf, WAIT_KEYS, type WaitOptions } from '../support/wait-limits.js';
import { contexts } from '../tasks/task-context.js';
import { type Arrival, BARRIER_WORDS, BarrierState, Cause } from './barrier-state.js';
import { BrokenBarrierError, IllegalMonitorStateError } from './errors.js';
import { refuseAsync } from './scoped.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { orTimeout, Wait } from './wait.js';

/** How to wait at a barrier. A bare number in its place is `timeoutMs`. */
export interface BarrierWaitOptions extends WaitOptions {
  /** Runs if this party is the last to arrive, before any goes on. It must be synchronous. If it throws, the barrier breaks. */
  readonly action?: (() => void) | undefined;
}

const KEYS = [...WAIT_KEYS, 'action'];

/** One call of `wait`. */
interface Call {
  readonly wait: Wait;
  readonly action: BarrierWaitOptions['action'];
  arrival?: Arrival | undefined;
  /** Why the barrier breaks if the call fails at this stage. */
  cause: Cause;
}

/**
 * A point where a number of parties wait for each other, round after round. All pass or none does: if one times out,
 * is interrupted, fails or dies, the others get `BrokenBarrierError`, as does everybody until `reset()`.
 */
export class CyclicBarrier extends SharedObject {
  readonly #title: string;
  readonly #state: BarrierState;
  #isInAction = false;

  constructor(parties: number, options: SharedOptions = {}) {
    checkInteger('parties', parties, 1, 2 ** 31 - 1);
    if (typeof options === 'function') {
      throw new TypeError('The action of a barrier cannot cross threads. Have each party pass it: wait({ action }).');
    }
    const memory = new Memory('CyclicBarrier', checkOptions('CyclicBarrier', options), BARRIER_WORDS);
    super(memory);
    this.#title = memory.title;
    this.#state = new BarrierState(memory, parties);
  }

  /**
   * Waits until all parties have arrived. Gives how many were still to come: `getParties() - 1` for the first, and 0
   * for the last. Rejects with `TimeoutError` at the timeout.
   */
  async wait(options?: number | BarrierWaitOptions): Promise<number> {
    const call = this.#begin(options);
    const { signal } = this.#state;
    try {
      call.wait.throwIfStopped();
      const arrival = await signal.wait(call.wait, () => this.#arrive(call));
      call.wait.wanted = arrival?.round;
      return paced(indexOrTimeout(call, arrival && (await signal.wait(call.wait, () => this.#pass(arrival)))));
    } catch (error) {
      return this.#giveUp(call, error);
    } finally {
      this.#state.leave(call);
    }
  }

  /** As {@link wait}, but blocks the thread. */
  waitSync(options?: number | BarrierWaitOptions): number {
    const call = this.#begin(options);
    const { signal } = this.#state;
    try {
      call.wait.throwIfStopped();
      const arrival = signal.block(call.wait, () => this.#arrive(call));
      return indexOrTimeout(call, arrival && signal.block(call.wait, () => this.#pass(arrival)));
    } catch (error) {
      return this.#giveUp(call, error);
    } finally {
      this.#state.leave(call);
    }
  }

  getParties(): number {
    return this.#state.parties;
  }

  /** How many parties have arrived in this round. */
  getNumberWaiting(): number {
    return this.#state.look().waiting;
  }

  isBroken(): boolean {
    return this.#state.look().broken;
  }

  /** Makes the barrier as new. Parties that are waiting get `BrokenBarrierError`. */
  reset(): void {
    this.#state.reset();
  }

  /** @internal */
  _state(): object {
    return { parties: this.getParties(), ...this.#state.look() };
  }

  #begin(options: number | BarrierWaitOptions | undefined): Call {
    const { timeoutMs, signal } = limitsOf(`a wait on ${this.#title}`, options, KEYS);
    const action = typeof options === 'object' ? options.action : undefined;
    checkOptional('action', action, 'function');
    if (this.#isInAction) throw new IllegalMonitorStateError(`The action of ${this.#title} must not wait on it.`);
    return { wait: new Wait(this.#title, contexts.getStore(), timeoutMs, signal), action, cause: Cause.Stopped };
  }

  #arrive(call: Call): Arrival | undefined {
    call.arrival = this.#state.arrive(call, call.wait.task);
    if (call.arrival?.index !== 0) return call.arrival;
    call.cause = Cause.Action;
    this.#isInAction = true;
    try {
      refuseAsync(call.action?.(), 'The action of a barrier', 'Make it synchronous');
    } finally {
      this.#isInAction = false;
    }
    this.#state.trip(call.arrival);
    return call.arrival;
  }

  #pass(arrival: Arrival): number | undefined {
    return this.#state.hasTripped(arrival) ? arrival.index : undefined;
  }

  /** Breaks the barrier and throws, unless the party's round has ended meanwhile: then it ends as the others do. */
  #giveUp({ arrival, cause }: Call, error: unknown): number {
    const isOwnError = cause === Cause.Action || !(error instanceof BrokenBarrierError);
    if (!isOwnError || this.#state.break(cause, arrival) || !arrival || cause === Cause.Action) throw error;
    return this.#pass(arrival) as number;
  }
}

function indexOrTimeout(call: Call, index: number | undefined): number {
  call.cause = Cause.Timeout;
  return orTimeout(index, call.wait);
}

defineShared('CyclicBarrier', (options) => new CyclicBarrier(1, options));
