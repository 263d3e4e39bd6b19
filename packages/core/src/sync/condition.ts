import { paced } from '../support/pace.js';
import type { WaitOptions } from '../support/wait-limits.js';
import { CONDITION_WORDS, ConditionState } from './condition-state.js';
import type { LockCore, Request } from './lock-core.js';
import { Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { Wait } from './wait.js';

/** One call of `wait`, from when it has let go of the mutex. As a request, it takes the mutex back. */
interface Call extends Request {
  readonly waitForSignal: Wait;
  readonly isSignalled: () => true | undefined;
  /** Stops waiting for a signal, because of `error` if one is given. */
  stop(...error: unknown[]): void;
  /** With the mutex taken again: gives whether a signal came, or throws. */
  finish(): boolean;
}

/**
 * Lets holders of a mutex wait until another holder says that what it guards has changed. Every method throws
 * `IllegalMonitorStateError` unless the caller holds the mutex. Make one with `mutex.newCondition()`.
 */
export class Condition extends SharedObject {
  readonly #title: string;
  readonly #lock: LockCore;
  readonly #state: ConditionState;

  /** @internal The options include the mutex, which so crosses threads with the condition. */
  constructor(lock: LockCore, options: SharedOptions) {
    const memory = new Memory('Condition', options, CONDITION_WORDS);
    super(memory);
    this.#title = `${memory.title} of ${lock.title}`;
    this.#lock = lock;
    this.#state = new ConditionState(memory);
  }

  /**
   * Unlocks the mutex and waits for a signal. Resolves to true when one comes, or to false at the timeout. However it
   * ends, it has taken the mutex again by then. Call it in a loop that checks what is waited for.
   */
  async wait(timeout?: number | WaitOptions): Promise<boolean> {
    const call = this.#begin(timeout, false);
    // The refusal of a wait that its task left behind may never come, and it must take no signal meanwhile.
    if (call.waitForSignal.endedTask) call.stop();
    try {
      await this.#state.signal.wait(call.waitForSignal, call.isSignalled);
      call.stop();
    } catch (error) {
      call.stop(error);
    }
    await this.#lock.state.signal.wait(call.wait, call.attempt);
    return paced(call.finish());
  }

  /** As {@link wait}, but blocks the thread. */
  waitSync(timeout?: number | WaitOptions): boolean {
    const call = this.#begin(timeout, true);
    try {
      this.#state.signal.block(call.waitForSignal, call.isSignalled);
      call.stop();
    } catch (error) {
      call.stop(error);
    }
    this.#lock.state.signal.block(call.wait, call.attempt);
    return call.finish();
  }

  /** Wakes one waiter, if there is any. It goes on once the mutex is unlocked. */
  signal(): void {
    this.#lock.checkHeld(`signal ${this.#title}`);
    this.#state.signalOne();
  }

  /** Wakes all who wait now. */
  signalAll(): void {
    this.#lock.checkHeld(`signal ${this.#title}`);
    this.#state.signalAll();
  }

  /** @internal */
  _state(): object {
    return { waiting: this.#state.waiting() };
  }

  #begin(timeout: number | WaitOptions | undefined, isSync: boolean): Call {
    const state = this.#state;
    const waitForSignal = Wait.of(this.#title, timeout);
    this.#lock.checkHeld(`wait on ${this.#title}`);
    // Joining comes first, so that no signal falls between unlocking and waiting.
    const waiter = state.join();
    const errors: unknown[] = [];
    let isWaiting = true;
    return {
      ...this.#lock.suspend(isSync, (error) => void errors.unshift(error)),
      waitForSignal,
      isSignalled: () => state.isSignalled(waiter) || undefined,
      stop(...error) {
        errors.push(...error);
        if (isWaiting) state.stopWaiting(waiter);
        isWaiting = false;
      },
      finish() {
        if (waiter.isSignalled) state.finish(errors.length > 0);
        if (errors.length > 0) throw errors[0];
        return waiter.isSignalled;
      },
    };
  }
}
