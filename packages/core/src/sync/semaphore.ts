// Permits from `acquire` have no owner, as in the JDK: any thread may release them. Those of `withPermits` are loans,
// written in a ledger under the borrower's thread in the same guarded change, and are called in if it dies.

import { checkFunction, checkInteger } from '../support/checks.js';
import { promised } from '../support/pace.js';
import type { WaitOptions } from '../support/wait-limits.js';
import type { Lockable } from './activity.js';
import { Guard, guardWords } from './guard.js';
import { isDead, NOBODY, THIS_THREAD } from './owners.js';
import { whileHeld, whileHeldSync } from './scoped.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';
import { Signal } from './signal.js';
import { PATIENCE_MS, Turn } from './turn.js';
import { doneOrTimeout, orTimeout, Wait } from './wait.js';

const MOST_PERMITS = 2 ** 31 - 1;
const MOST_BORROWERS = 1024;

enum Word {
  /** Four words. */
  Turn = 0,
  Signal = 4,
  /** Free permits and lent ones together. */
  Total,
  /** Where the part of the ledger that was ever used ends, counted from its start. */
  LedgerUsed,
  Guard,
}

enum Loan {
  Borrower,
  Permits,
  Words,
}

const LEDGER = Word.Guard + guardWords(3);

/** A number of permits that threads take and give back. */
export class Semaphore extends SharedObject {
  readonly #words: Int32Array;
  readonly #title: string;
  readonly #guard: Guard;
  readonly #signal: Signal;
  readonly #turn: Turn;
  readonly #lockable: Lockable;

  /** `permits` may be negative: releases must then come first. */
  constructor(permits: number, options: SharedOptions = {}) {
    checkInteger('permits', permits, -MOST_PERMITS, MOST_PERMITS);
    const memory = new Memory('Semaphore', checkOptions('Semaphore', options), LEDGER + MOST_BORROWERS * Loan.Words);
    super(memory);
    this.#words = memory.words;
    this.#title = memory.title;
    this.#guard = new Guard(memory.words, Word.Guard);
    this.#signal = new Signal(memory.words, Word.Signal);
    this.#turn = new Turn(memory.words, Word.Turn, this.#signal);
    this.#lockable = { id: () => memory.id, title: memory.title, owners: () => this.#borrowers() };
    if (memory.isNew) memory.words[Word.Total] = permits;
  }

  availablePermits(): number {
    return this.#guard.atomically(() => this.#free());
  }

  /** Takes all the free permits, and returns how many. A negative count is raised to zero. */
  drainPermits(): number {
    const drained = this.#guard.atomically(() => {
      const free = this.#free();
      this.#words[Word.Total] -= free;
      return free;
    });
    if (drained < 0) this.#signal.wake();
    return drained;
  }

  /** Waits for `permits` and takes them all at once. Rejects with `TimeoutError` at the timeout. */
  acquire(permits = 1, timeout?: number | WaitOptions): Promise<void> {
    return promised(() => {
      const wait = this.#waitFor(permits, timeout);
      return this.#signal.waitThen(wait, this.#attempt(permits, false, wait), doneOrTimeout);
    });
  }

  /** As {@link acquire}, but blocks the thread. */
  acquireSync(permits = 1, timeout?: number | WaitOptions): void {
    const wait = this.#waitFor(permits, timeout);
    orTimeout(this.#signal.block(wait, this.#attempt(permits, false, wait)), wait);
  }

  /** Takes `permits` if they are free now, or with a timeout if they come free in time. */
  tryAcquire(permits?: number): boolean;
  tryAcquire(permits: number, timeout: number | WaitOptions): Promise<boolean>;
  tryAcquire(permits = 1, timeout?: number | WaitOptions): boolean | Promise<boolean> {
    if (timeout === undefined) return this.#take(checkInteger('permits', permits, 0, MOST_PERMITS), false);
    return promised(() => {
      const wait = this.#waitFor(permits, timeout);
      return this.#signal.waitThen(wait, this.#attempt(permits, false, wait), Boolean);
    });
  }

  /** As {@link tryAcquire}, but blocks the thread. */
  tryAcquireSync(permits = 1, timeout: number | WaitOptions = 0): boolean {
    const wait = this.#waitFor(permits, timeout);
    return Boolean(this.#signal.block(wait, this.#attempt(permits, false, wait)));
  }

  /** Adds `permits`. The caller need not have acquired them. */
  release(permits = 1): void {
    checkInteger('permits', permits, 0, MOST_PERMITS);
    this.#guard.atomically(() => {
      if (this.#words[Word.Total] + permits > MOST_PERMITS) {
        throw new RangeError(`${this.#title} cannot hold more than ${MOST_PERMITS} permits.`);
      }
      this.#words[Word.Total] += permits;
    });
    this.#signal.wake();
  }

  /** Holds `permits` while `fn` runs. They come back however it ends, even if its thread is killed. */
  withPermits<T>(permits: number, fn: () => T, timeout?: number | WaitOptions): Promise<Awaited<T>> {
    return promised(() => {
      checkFunction('The function', fn);
      const wait = this.#waitFor(permits, timeout);
      const taking = this.#signal.wait(wait, this.#attempt(permits, true, wait));
      return whileHeld(taking, wait, fn, () => this.#repay(permits));
    });
  }

  /** As {@link withPermits}, but blocks the thread. */
  withPermitsSync<T>(permits: number, fn: () => T, timeout?: number | WaitOptions): T {
    checkFunction('The function', fn);
    const wait = this.#waitFor(permits, timeout);
    const taken = this.#signal.block(wait, this.#attempt(permits, true, wait));
    return whileHeldSync(taken, wait, fn, () => this.#repay(permits));
  }

  /** {@link withPermits} for one permit. */
  withPermit<T>(fn: () => T, timeout?: number | WaitOptions): Promise<Awaited<T>> {
    return this.withPermits(1, fn, timeout);
  }

  /** As {@link withPermit}, but blocks the thread. */
  withPermitSync<T>(fn: () => T, timeout?: number | WaitOptions): T {
    return this.withPermitsSync(1, fn, timeout);
  }

  /** @internal */
  _state(): object {
    return { permits: this.availablePermits() };
  }

  #waitFor(permits: number, timeout: number | WaitOptions | undefined): Wait {
    checkInteger('permits', permits, 0, MOST_PERMITS);
    const wait = Wait.of(this.#title, timeout);
    wait.wanted = permits;
    wait.lock = this.#lockable;
    wait.mode = 'permits';
    return wait;
  }

  #attempt(permits: number, isLoan: boolean, wait: Wait): () => true | undefined {
    return () => {
      if (permits > 0 && wait.timeoutMs > 0 && this.#turn.isAnothers(wait)) return undefined;
      if (this.#take(permits, isLoan)) return true;
      // A large request that held up small ones could be waiting for the very permits that they would go on to release.
      if (permits === 1) this.#turn.claim(wait, PATIENCE_MS);
      return undefined;
    };
  }

  #take(permits: number, isLoan: boolean): boolean {
    return this.#guard.atomically(() => {
      if (this.#free() < permits) return false;
      if (isLoan) return this.#lend(permits);
      this.#words[Word.Total] -= permits;
      return true;
    });
  }

  #repay(permits: number): void {
    this.#guard.atomically(() => this.#lend(-permits));
    this.#signal.wake();
  }

  /** A dead thread's loan is simply not counted. */
  #free(): number {
    const words = this.#words;
    let free = words[Word.Total];
    for (let loan = LEDGER; loan < LEDGER + words[Word.LedgerUsed]; loan += Loan.Words) {
      if (words[loan + Loan.Permits] > 0 && !isDead(words[loan + Loan.Borrower])) free -= words[loan + Loan.Permits];
    }
    return free;
  }

  /** Read without the guard, as it is only for show. */
  #borrowers(): number[] {
    const words = this.#words;
    const loans = Array.from({ length: words[Word.LedgerUsed] / Loan.Words }, (_, at) => LEDGER + at * Loan.Words);
    const borrowers = loans.filter((loan) => words[loan + Loan.Permits] > 0).map((loan) => words[loan + Loan.Borrower]);
    return borrowers.filter((borrower) => !isDead(borrower));
  }

  /** Changes this thread's loan. Returns false if the ledger is full. */
  #lend(permits: number): boolean {
    const words = this.#words;
    const end = LEDGER + words[Word.LedgerUsed];
    let place = end;
    for (let loan = LEDGER; loan < end; loan += Loan.Words) {
      const borrower = words[loan + Loan.Borrower];
      if (borrower === THIS_THREAD) {
        words[loan + Loan.Permits] += permits;
        return true;
      }
      if (place === end && (borrower === NOBODY || words[loan + Loan.Permits] === 0 || isDead(borrower))) place = loan;
    }
    if (permits === 0) return true;
    if (place === LEDGER + MOST_BORROWERS * Loan.Words) return false;
    if (place === end) this.#guard.write(Word.LedgerUsed, end - LEDGER + Loan.Words);
    this.#guard.write(place + Loan.Borrower, THIS_THREAD);
    this.#guard.write(place + Loan.Permits, permits);
    return true;
  }
}

defineShared('Semaphore', (options) => new Semaphore(0, options));
