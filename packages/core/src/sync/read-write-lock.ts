import { SHARE, shareableKinds } from '../transport/codec/shared.js';
import { Lock } from './lock.js';
import { LockCore, type LockOptions, type Mode } from './lock-core.js';
import { READ_WRITE_WORDS } from './lock-state.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';

/** One side of a lock. It crosses threads as the whole lock and which side it is. */
class LockSide extends Lock {
  readonly #state: readonly [TwoSidedLock, Mode];

  constructor(whole: TwoSidedLock, memory: Memory, mode: Mode) {
    super(memory, whole._core, mode);
    this.#state = [whole, mode];
  }

  override _state(): object {
    return { side: this.#state[1], ...super._state() };
  }

  override [SHARE](): readonly [kind: string, state: unknown] {
    return ['Lock', this.#state];
  }
}

shareableKinds.set('Lock', (state) => {
  const [whole, mode] = state as [TwoSidedLock, Mode];
  return whole._sides[mode];
});

/** What `ReadWriteLock` and `StampedLock` have in common: many readers or one writer. */
export abstract class TwoSidedLock extends SharedObject {
  /** @internal */
  readonly _core: LockCore;
  /** @internal */
  readonly _sides: Readonly<Record<Mode, Lock>>;

  /** @internal */
  constructor(kind: string, options: SharedOptions) {
    const memory = new Memory(kind, checkOptions(kind, options), READ_WRITE_WORDS);
    super(memory);
    this._core = new LockCore(memory);
    this._sides = { read: new LockSide(this, memory, 'read'), write: new LockSide(this, memory, 'write') };
  }

  /** Holds the read lock while `fn` runs, and gives its result. */
  withReadLock<T>(fn: () => T, timeout?: number | LockOptions): Promise<Awaited<T>> {
    return this._sides.read.withLock(fn, timeout);
  }

  /** As {@link withReadLock}, but blocks the thread. */
  withReadLockSync<T>(fn: () => T, timeout?: number | LockOptions): T {
    return this._sides.read.withLockSync(fn, timeout);
  }

  /** Holds the write lock while `fn` runs, and gives its result. */
  withWriteLock<T>(fn: () => T, timeout?: number | LockOptions): Promise<Awaited<T>> {
    return this._sides.write.withLock(fn, timeout);
  }

  /** As {@link withWriteLock}, but blocks the thread. */
  withWriteLockSync<T>(fn: () => T, timeout?: number | LockOptions): T {
    return this._sides.write.withLockSync(fn, timeout);
  }

  isReadLocked(): boolean {
    return this._sides.read.isLocked();
  }

  isWriteLocked(): boolean {
    return this._sides.write.isLocked();
  }

  /** @internal */
  _state(): object {
    return { readLocked: this.isReadLocked(), writeLocked: this.isWriteLocked() };
  }
}

/** A lock for many readers or one writer. While a writer waits, new readers wait behind it. It is not reentrant. */
export class ReadWriteLock extends TwoSidedLock {
  constructor(options: SharedOptions = {}) {
    super('ReadWriteLock', options);
  }

  readLock(): Lock {
    return this._sides.read;
  }

  writeLock(): Lock {
    return this._sides.write;
  }
}

defineShared('ReadWriteLock', (options) => new ReadWriteLock(options));
