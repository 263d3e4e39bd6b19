// Who on this thread holds a lock. Shared memory names only the thread; its tasks are told apart here.

import { checkOptional } from '../support/checks.js';
import { WAIT_KEYS, type WaitOptions } from '../support/wait-limits.js';
import { leftBehindError } from '../tasks/left-behind.js';
import { contexts, type TaskContext } from '../tasks/task-context.js';
import { type HeldLock, heldLocks } from './activity.js';
import { AbandonedLockError, IllegalMonitorStateError } from './errors.js';
import { LockState, Outcome } from './lock-state.js';
import { refuseAsync } from './scoped.js';
import type { Memory } from './shared-object.js';
import { PATIENCE_MS } from './turn.js';
import { Wait } from './wait.js';

/** How to wait for a lock. A bare number in its place is `timeoutMs`. */
export interface LockOptions extends WaitOptions {
  /**
   * If the last writer never unlocked, this is called instead of `AbandonedLockError` being thrown. It runs with the
   * lock held for writing, to repair what the lock guards, and must be synchronous. If it throws, the next taker is told.
   */
  readonly recover?: ((error: AbandonedLockError) => void) | undefined;
}

export type Mode = 'read' | 'write';

/** A task; code outside any task; or a `with...Lock` call, which unlocks by itself even if its task has ended. */
export type Holder = TaskContext | 'thread' | 'scope';

const LOCK_KEYS = [...WAIT_KEYS, 'recover'];

function currentHolder(): Holder {
  return contexts.getStore() ?? 'thread';
}

export class LockCore implements HeldLock {
  readonly state: LockState;
  readonly title: string;
  readonly #memory: Memory;
  readonly #labels: Record<Mode, string>;
  #writer: Holder | undefined;
  /** The `withLock` call that is the writer. */
  #writingScope: Wait | undefined;
  /** The `withLock` calls that wait on a condition. */
  readonly #suspendedScopes = new Set<Wait>();
  /** How many read holds each holder has. */
  readonly #readers = new Map<Holder, number>();

  constructor(memory: Memory) {
    const { words, title, kind } = memory;
    this.state = new LockState(words);
    this.title = title;
    this.#memory = memory;
    this.#labels = {
      read: `the read lock of ${title}`,
      write: kind === 'Mutex' ? title : `the write lock of ${title}`,
    };
  }

  /** Takes the lock if it is free now. A reader still stands back for a waiting writer. */
  tryNow(mode: Mode): boolean {
    if (mode === 'read' && this.state.turn.isAnothers(undefined)) return false;
    return this.#take(mode, currentHolder(), undefined);
  }

  /** The wait and the attempt for one call. */
  request(mode: Mode, given: number | LockOptions | undefined, isScoped: boolean, isSync: boolean): Request {
    const wait = Wait.of(this.#labels[mode], given, LOCK_KEYS);
    const recover = typeof given === 'object' ? given.recover : undefined;
    checkOptional('recover', recover, 'function');
    if (isSync && wait.timeoutMs === Infinity && (this.#writer || (mode === 'write' && this.#readers.size > 0))) {
      throw new IllegalMonitorStateError(
        `Blocking on ${wait.label} would never end, because this thread holds it. The lock is not reentrant; ` +
          'if another async task on this thread has it, use the method without Sync.',
      );
    }
    return this.#requestFor(wait, mode, isScoped ? 'scope' : (wait.task ?? 'thread'), isSync, recover);
  }

  /** Throws unless the caller holds the write lock, by `lock` or inside `withLock`. */
  checkHeld(toDoWhat: string): void {
    const scope = this.#writingScope;
    if (scope ? !scope.task || scope.task === contexts.getStore() : this.ownHolder('write')) return;
    throw new IllegalMonitorStateError(
      `Cannot ${toDoWhat}, because the caller does not hold the mutex. Do it inside withLock, or between lock and unlock.`,
    );
  }

  /**
   * Gives up the write lock, and returns the request that takes it back for the same holder. No interrupt ends that
   * request, and it keeps a lock that it finds abandoned. It takes nothing for a holder that has ended meanwhile.
   */
  suspend(isSync: boolean, onError: (error: Error) => void): Request {
    const [holder, scope] = [this.#writer as Holder, this.#writingScope];
    const wait = new Wait(this.#labels.write, contexts.getStore());
    wait.isInterruptible = false;
    const { attempt } = this.#requestFor(wait, 'write', holder, isSync, onError);
    this.release('write', holder);
    if (!scope) {
      const unlessEnded = (): true | undefined => {
        if (typeof holder === 'string' || !holder.outcome) return attempt();
        onError(leftBehindError(holder, wait.label));
        return true;
      };
      return { wait, attempt: unlessEnded };
    }
    scope.lock = undefined;
    this.#suspendedScopes.add(scope);
    const resume = (): true | undefined => {
      // A function that did not await its wait has ended, and nothing would unlock for it.
      if (!this.#suspendedScopes.has(scope)) return true;
      if (!attempt()) return undefined;
      this.#suspendedScopes.delete(scope);
      this.#writingScope = scope;
      scope.lock = this;
      return true;
    };
    return { wait, attempt: resume };
  }

  readonly endScope = (scope: Wait): void => {
    if (scope.lock) this.release(scope.mode as Mode, 'scope');
    else this.#suspendedScopes.delete(scope);
  };

  id(): string {
    return this.#memory.id;
  }

  owners(): number[] {
    return this.state.owners();
  }

  holds(): [TaskContext | undefined, Mode][] {
    const holdsOf = (mode: Mode, holder: Holder | undefined): [TaskContext | undefined, Mode][] =>
      !holder || holder === 'scope' ? [] : [[holder === 'thread' ? undefined : holder, mode]];
    return [...holdsOf('write', this.#writer), ...[...this.#readers.keys()].flatMap((each) => holdsOf('read', each))];
  }

  /** The caller's hold, if it has one. What was taken outside any task belongs to the whole thread. */
  ownHolder(mode: Mode): Holder | undefined {
    const holder = currentHolder();
    if (mode === 'write') return this.#writer === holder || this.#writer === 'thread' ? this.#writer : undefined;
    if (this.#readers.has(holder)) return holder;
    return this.#readers.has('thread') ? 'thread' : undefined;
  }

  unlock(mode: Mode): void {
    const holder = this.ownHolder(mode);
    if (holder) this.release(mode, holder);
    else throw this.notHeld(mode);
  }

  notHeld(mode: Mode): Error {
    const task = contexts.getStore();
    if (task?.outcome) return leftBehindError(task, this.#labels[mode]);
    return new IllegalMonitorStateError(
      `Cannot unlock ${this.#labels[mode]}, because the caller does not hold it. Unlock once, in the task that locked; ` +
        'a lock taken for a function is unlocked when that ends.',
    );
  }

  release(mode: Mode, holder: Holder): void {
    if (mode === 'write') {
      this.#writer = undefined;
      this.#writingScope = undefined;
      this.state.endWrite();
    } else {
      this.#dropReads(holder, 1);
    }
    if (holder !== 'scope') this.#forgetIfFree();
  }

  /** Becomes the writer if nothing was written since `version`. The read hold of `reader`, if any, is given up for it. */
  tryUpgrade(version: number, reader: Holder | undefined): boolean {
    if (reader && (this.#readers.size > 1 || this.#readers.get(reader) !== 1)) return false;
    if (this.state.tryWrite(reader !== undefined, version) !== Outcome.Taken) return false;
    if (reader) this.#dropReads(reader, 1);
    this.#hold('write', currentHolder());
    return true;
  }

  /** Turns the write hold of `writer` into a read hold, with no other writer in between. */
  tryDowngrade(writer: Holder): boolean {
    if (!this.state.enterTable()) return false;
    this.#hold('read', writer);
    this.release('write', writer);
    return true;
  }

  #requestFor(wait: Wait, mode: Mode, holder: Holder, isSync: boolean, recover: LockOptions['recover']): Request {
    const { turn, signal } = this.state;
    wait.lock = this;
    wait.mode = mode;
    // A blocked thread can neither end its reads nor serve its async waiters, so standing back would be in vain.
    const isInOwnWay = isSync && (this.#readers.size > 0 || signal.hasWaiters(wait));
    const mayOvertake = isInOwnWay || (mode === 'write' && wait.timeoutMs === 0);
    const attempt = (): true | undefined => {
      if (!mayOvertake && turn.isAnothers(wait)) return undefined;
      if (this.#take(mode, holder, recover)) {
        if (mode === 'write' && holder === 'scope') this.#writingScope = wait;
        return true;
      }
      if (wait.since !== 0) turn.claim(wait, mode === 'write' && this.state.hasReaders() ? 0 : PATIENCE_MS);
      return undefined;
    };
    return { wait, attempt };
  }

  #take(mode: Mode, holder: Holder, recover: LockOptions['recover']): boolean {
    const { state } = this;
    let outcome = Outcome.Taken;
    if (mode === 'write') outcome = state.tryWrite();
    else if (this.#readers.size === 0) outcome = state.tryRead();
    if (outcome === Outcome.Busy) return false;
    if (outcome === Outcome.Inherited) {
      this.#recover(recover);
      if (mode === 'read') {
        const isReading = state.enterTable();
        state.endWrite();
        if (!isReading) return false;
      }
    }
    this.#hold(mode, holder);
    return true;
  }

  /** Returns with the write lock still held, or throws without it. */
  #recover(recover: LockOptions['recover']): void {
    const error = new AbandonedLockError(
      `${this.title} was abandoned: ${this.state.fate}. What it guards may be half changed. ` +
        'Take it again to go on, or pass a recover function to make repairs under the lock.',
    );
    if (!recover) {
      this.state.endWrite();
      throw error;
    }
    try {
      refuseAsync(recover(error), 'recover', 'Make it synchronous');
    } catch (failure) {
      this.state.abandonWrite();
      throw failure;
    }
  }

  #hold(mode: Mode, holder: Holder): void {
    if (mode === 'write') this.#writer = holder;
    else this.#readers.set(holder, (this.#readers.get(holder) ?? 0) + 1);
    if (holder === 'scope') return;
    heldLocks.add(this);
    if (holder !== 'thread') holder.atEnd(LockCore.#taskEnded);
  }

  #dropReads(holder: Holder, count: number): void {
    const left = (this.#readers.get(holder) ?? 0) - count;
    if (left > 0) this.#readers.set(holder, left);
    else if (this.#readers.delete(holder) && this.#readers.size === 0) this.state.endRead();
  }

  #forgetIfFree(): void {
    if (!this.#writer && this.#readers.size === (this.#readers.has('scope') ? 1 : 0)) heldLocks.delete(this);
  }

  static #taskEnded(task: TaskContext): void {
    for (const core of heldLocks as Set<LockCore>) {
      core.#dropReads(task, Infinity);
      if (core.#writer === task) {
        core.#writer = undefined;
        core.state.abandonWrite();
      }
      core.#forgetIfFree();
    }
  }
}

export interface Request {
  readonly wait: Wait;
  readonly attempt: () => true | undefined;
}
