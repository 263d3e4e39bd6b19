import { show } from '../support/checks.js';
import type { Lock } from './lock.js';
import type { Holder, LockOptions, Mode } from './lock-core.js';
import { TwoSidedLock } from './read-write-lock.js';
import { defineShared, type SharedOptions } from './shared-object.js';

/** A stamp is the lock's version times `Kinds`, plus one of these. */
enum Kind {
  None,
  Optimistic,
  Read,
  Write,
  Kinds,
}

const fence = new Int32Array(new SharedArrayBuffer(4));

function kindOf(stamp: number): Kind {
  if (Number.isSafeInteger(stamp) && stamp >= 0) return stamp % Kind.Kinds;
  throw new TypeError(`A stamp must be a number that the lock gave, but it is ${show(stamp)}.`);
}

function versionOf(stamp: number): number {
  return (stamp / Kind.Kinds) | 0;
}

function stampOf(version: number, kind: Kind): number {
  return (version >>> 0) * Kind.Kinds + kind;
}

/**
 * A read-write lock that also allows reading with no lock at all, and checking afterwards that no writer came between.
 * Each way in gives a stamp, and 0 means that it failed. It is not reentrant.
 */
export class StampedLock extends TwoSidedLock {
  constructor(options: SharedOptions = {}) {
    super('StampedLock', options);
  }

  /** A stamp to {@link validate} after reading. It is 0 while the lock is held for writing, or was left so. */
  tryOptimisticRead(): number {
    const { version } = this._core.state;
    return version & 1 ? 0 : stampOf(version, Kind.Optimistic);
  }

  /** Whether no writer has taken the lock since `stamp` was given, so that what was read meanwhile is consistent. */
  validate(stamp: number): boolean {
    // An atomic read alone would let the processor put off the caller's plain reads until after it.
    Atomics.store(fence, 0, 0);
    return kindOf(stamp) !== Kind.None && versionOf(stamp) === this._core.state.version;
  }

  /** Waits for the read lock. Rejects with `TimeoutError` at the timeout. */
  async readLock(timeout?: number | LockOptions): Promise<number> {
    await this._sides.read.lock(timeout);
    return this.#stamp(Kind.Read);
  }

  /** As {@link readLock}, but blocks the thread. */
  readLockSync(timeout?: number | LockOptions): number {
    this._sides.read.lockSync(timeout);
    return this.#stamp(Kind.Read);
  }

  /** Waits for the write lock. Rejects with `TimeoutError` at the timeout. */
  async writeLock(timeout?: number | LockOptions): Promise<number> {
    await this._sides.write.lock(timeout);
    return this.#stamp(Kind.Write);
  }

  /** As {@link writeLock}, but blocks the thread. */
  writeLockSync(timeout?: number | LockOptions): number {
    this._sides.write.lockSync(timeout);
    return this.#stamp(Kind.Write);
  }

  /** Takes the read lock if it is free now, or with a timeout if it comes free in time. */
  tryReadLock(): number;
  tryReadLock(timeout: number | LockOptions): Promise<number>;
  tryReadLock(timeout?: number | LockOptions): number | Promise<number> {
    return this.#try(this._sides.read, Kind.Read, timeout);
  }

  /** As {@link tryReadLock}, but blocks the thread. */
  tryReadLockSync(timeout?: number | LockOptions): number {
    return this.#stamp(Kind.Read, this._sides.read.tryLockSync(timeout));
  }

  /** Takes the write lock if it is free now, or with a timeout if it comes free in time. */
  tryWriteLock(): number;
  tryWriteLock(timeout: number | LockOptions): Promise<number>;
  tryWriteLock(timeout?: number | LockOptions): number | Promise<number> {
    return this.#try(this._sides.write, Kind.Write, timeout);
  }

  /** As {@link tryWriteLock}, but blocks the thread. */
  tryWriteLockSync(timeout?: number | LockOptions): number {
    return this.#stamp(Kind.Write, this._sides.write.tryLockSync(timeout));
  }

  /** Throws `IllegalMonitorStateError` unless `stamp` is that of a read lock which the caller holds. */
  unlockRead(stamp: number): void {
    this.#unlock('read', stamp);
  }

  /** Throws `IllegalMonitorStateError` unless `stamp` is that of the write lock, and the caller holds it. */
  unlockWrite(stamp: number): void {
    this.#unlock('write', stamp);
  }

  /** Unlocks whichever side `stamp` is for. */
  unlock(stamp: number): void {
    this.#unlock(kindOf(stamp) === Kind.Read ? 'read' : 'write', stamp);
  }

  /** Gives a write stamp for a valid `stamp` if nobody else holds the lock. On failure the caller keeps what it had. */
  tryConvertToWriteLock(stamp: number): number {
    if (this.#holder('write', stamp)) return stamp;
    const reader = this.#holder('read', stamp);
    if (!reader && kindOf(stamp) !== Kind.Optimistic) return 0;
    return this.#stamp(Kind.Write, this._core.tryUpgrade(versionOf(stamp), reader));
  }

  /** Gives a read stamp for a valid `stamp`. A write lock is given up with no other writer in between. */
  tryConvertToReadLock(stamp: number): number {
    if (this.#holder('read', stamp)) return stamp;
    const writer = this.#holder('write', stamp);
    if (writer) return this.#stamp(Kind.Read, this._core.tryDowngrade(writer));
    if (kindOf(stamp) !== Kind.Optimistic || !this.validate(stamp) || !this._core.tryNow('read')) return 0;
    if (this.validate(stamp)) return this.#stamp(Kind.Read);
    this._core.unlock('read');
    return 0;
  }

  /** Unlocks what a valid `stamp` holds, and gives an optimistic stamp. */
  tryConvertToOptimisticRead(stamp: number): number {
    if (kindOf(stamp) === Kind.Optimistic) return this.validate(stamp) ? stamp : 0;
    const isWrite = this.#holder('write', stamp) !== undefined;
    if (!isWrite && !this.#holder('read', stamp)) return 0;
    this.unlock(stamp);
    return stampOf(versionOf(stamp) + Number(isWrite), Kind.Optimistic);
  }

  /** The read side, without stamps. */
  asReadLock(): Lock {
    return this._sides.read;
  }

  /** The write side, without stamps. */
  asWriteLock(): Lock {
    return this._sides.write;
  }

  #stamp(kind: Kind, isTaken = true): number {
    return isTaken ? stampOf(this._core.state.version, kind) : 0;
  }

  #try(side: Lock, kind: Kind, timeout: number | LockOptions | undefined): number | Promise<number> {
    if (timeout === undefined) return this.#stamp(kind, side.tryLock());
    return side.tryLock(timeout).then((isTaken) => this.#stamp(kind, isTaken));
  }

  #holder(mode: Mode, stamp: number): Holder | undefined {
    const isCurrent = kindOf(stamp) === (mode === 'read' ? Kind.Read : Kind.Write) && this.validate(stamp);
    return isCurrent ? this._core.ownHolder(mode) : undefined;
  }

  #unlock(mode: Mode, stamp: number): void {
    const holder = this.#holder(mode, stamp);
    if (!holder) throw this._core.notHeld(mode);
    this._core.release(mode, holder);
  }
}

defineShared('StampedLock', (options) => new StampedLock(options));
