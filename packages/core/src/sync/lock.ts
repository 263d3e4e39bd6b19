import { checkFunction } from '../support/checks.js';
import { promised } from '../support/pace.js';
import { Condition } from './condition.js';
import { LockCore, type LockOptions, type Mode } from './lock-core.js';
import { MUTEX_WORDS } from './lock-state.js';
import { whileHeld, whileHeldSync } from './scoped.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { doneOrTimeout, orTimeout } from './wait.js';

/**
 * A mutex, or one side of a read-write lock. It is not reentrant. Any way of taking it throws `AbandonedLockError`,
 * once, after a writer that never unlocked.
 */
export abstract class Lock extends SharedObject {
  readonly #core: LockCore;
  readonly #mode: Mode;

  /** @internal */
  constructor(memory: Memory, core: LockCore, mode: Mode) {
    super(memory);
    this.#core = core;
    this.#mode = mode;
  }

  /** Holds the lock while `fn` runs, and gives its result. Rejects with `TimeoutError` at the timeout. */
  withLock<T>(fn: () => T, timeout?: number | LockOptions): Promise<Awaited<T>> {
    return promised(() => {
      checkFunction('The function', fn);
      const { wait, attempt } = this.#core.request(this.#mode, timeout, true, false);
      return whileHeld(this.#core.state.signal.wait(wait, attempt), wait, fn, this.#core.endScope);
    });
  }

  /** As {@link withLock}, but blocks the thread. */
  withLockSync<T>(fn: () => T, timeout?: number | LockOptions): T {
    checkFunction('The function', fn);
    const { wait, attempt } = this.#core.request(this.#mode, timeout, true, true);
    return whileHeldSync(this.#core.state.signal.block(wait, attempt), wait, fn, this.#core.endScope);
  }

  /** Waits for the lock. The same task must `unlock` before it ends. Rejects with `TimeoutError` at the timeout. */
  lock(timeout?: number | LockOptions): Promise<void> {
    return promised(() => {
      const { wait, attempt } = this.#core.request(this.#mode, timeout, false, false);
      return this.#core.state.signal.waitThen(wait, attempt, doneOrTimeout);
    });
  }

  /** As {@link lock}, but blocks the thread. */
  lockSync(timeout?: number | LockOptions): void {
    const { wait, attempt } = this.#core.request(this.#mode, timeout, false, true);
    orTimeout(this.#core.state.signal.block(wait, attempt), wait);
  }

  /** Takes the lock if it is free now, or with a timeout if it comes free in time. */
  tryLock(): boolean;
  tryLock(timeout: number | LockOptions): Promise<boolean>;
  tryLock(timeout?: number | LockOptions): boolean | Promise<boolean> {
    if (timeout === undefined) return this.#core.tryNow(this.#mode);
    return promised(() => {
      const { wait, attempt } = this.#core.request(this.#mode, timeout, false, false);
      return this.#core.state.signal.waitThen(wait, attempt, Boolean);
    });
  }

  /** As {@link tryLock}, but blocks the thread. */
  tryLockSync(timeout: number | LockOptions = 0): boolean {
    const { wait, attempt } = this.#core.request(this.#mode, timeout, false, true);
    return Boolean(this.#core.state.signal.block(wait, attempt));
  }

  /** Throws `IllegalMonitorStateError` unless the caller holds the lock. */
  unlock(): void {
    this.#core.unlock(this.#mode);
  }

  /** Whether anybody holds it at this moment. */
  isLocked(): boolean {
    return this.#mode === 'write' ? this.#core.state.isWriteLocked : this.#core.state.hasReaders();
  }

  /** @internal */
  _state(): object {
    return { locked: this.isLocked() };
  }
}

/** A lock with one holder at a time, among all threads and all the async tasks of each. */
export class Mutex extends Lock {
  readonly #core: LockCore;

  constructor(options: SharedOptions = {}) {
    const memory = new Memory('Mutex', checkOptions('Mutex', options), MUTEX_WORDS);
    const core = new LockCore(memory);
    super(memory, core, 'write');
    this.#core = core;
  }

  /** A new condition that holders of this mutex can wait on. Pass it to tasks as you pass the mutex. */
  newCondition(options: SharedOptions = {}): Condition {
    return new Condition(this.#core, { ...checkOptions('newCondition', options), mutex: this } as SharedOptions);
  }
}

defineShared('Mutex', (options) => new Mutex(options));
defineShared<SharedOptions & { mutex: Mutex }>('Condition', ({ mutex, name }) => mutex.newCondition({ name }));
