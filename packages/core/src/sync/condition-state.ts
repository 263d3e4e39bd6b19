// Who waits on a condition. Shared memory counts each thread's waiters, and the thread itself keeps their order.
//
// A signal moves one of a thread's waiters from waiting to signalled, where it stays until it has the lock again. So a
// signal that went to a waiter which then gives up, or whose thread dies, is still there to be passed on.
import { type Linked, LinkedList } from '../support/linked-list.js';
import { Guard, guardWords } from './guard.js';
import { isDead } from './owners.js';
import type { Memory } from './shared-object.js';
import { Signal } from './signal.js';
import { ThreadTable } from './thread-table.js';

enum Word {
  Signal,
  /** Rises with each ticket. */
  Tickets,
  Guard,
}

enum Field {
  Owner,
  Waiting,
  Signalled,
  /** The thread with the oldest ticket gets the next signal. */
  Ticket,
  End,
}

const TABLE = Word.Guard + guardWords(8);
export const CONDITION_WORDS: number = TABLE + ThreadTable.words(Field.End);

export interface ConditionWaiter extends Linked<ConditionWaiter> {
  isSignalled: boolean;
}

export class ConditionState {
  readonly signal: Signal;
  readonly #words: Int32Array;
  readonly #title: string;
  readonly #guard: Guard;
  readonly #table: ThreadTable;
  /** This thread's waiters that are not known to be signalled, oldest first. */
  readonly #waiters = new LinkedList<ConditionWaiter>();
  /** This thread's row, or 0 while it has no waiters. */
  #row = 0;

  constructor({ words, title }: Memory) {
    this.#words = words;
    this.#title = title;
    this.signal = new Signal(words, Word.Signal);
    this.#guard = new Guard(words, Word.Guard);
    this.#table = new ThreadTable(words, TABLE, Field.End, this.#guard);
  }

  /** How many wait, on all threads. */
  waiting(): number {
    return this.#change(() => this.#table.rows().reduce((sum, row) => sum + this.#words[row + Field.Waiting], 0));
  }

  join(): ConditionWaiter {
    return this.#change(() => {
      if (this.#row === 0) {
        this.#row = this.#table.claim(this.#title);
        this.#guard.write(this.#row + Field.Waiting, 0);
        this.#guard.write(this.#row + Field.Signalled, 0);
      }
      if (this.#waiters.size === 0) this.#renewTicket(this.#row);
      this.#add(this.#row + Field.Waiting, 1);
      const waiter = { isSignalled: false, previous: undefined, next: undefined };
      this.#waiters.push(waiter);
      return waiter;
    });
  }

  isSignalled(waiter: ConditionWaiter): boolean {
    return waiter.isSignalled || this.#change(() => waiter.isSignalled);
  }

  /** Takes no more signals for a waiter. One that has its signal must also {@link finish}. */
  stopWaiting(waiter: ConditionWaiter): void {
    this.#change(() => {
      if (waiter.isSignalled) return;
      this.#waiters.remove(waiter);
      this.#countOut(Field.Waiting);
    });
  }

  /** A signalled waiter is back with the lock. If it will throw, its signal goes to another. */
  finish(passesOn: boolean): void {
    this.#change(() => {
      if (passesOn) this.#signalOne();
      this.#countOut(Field.Signalled);
    });
    if (passesOn) this.signal.wake();
  }

  signalOne(): void {
    this.#change(() => this.#signalOne());
    this.signal.wake();
  }

  signalAll(): void {
    this.#change(() => {
      for (const row of this.#table.rows()) {
        this.#signalIn(row, this.#words[row + Field.Waiting]);
        this.#guard.commit();
      }
    });
    this.signal.wake();
  }

  /** Runs `change` under the guard, with the table and this thread's waiters up to date. */
  #change<T>(change: () => T): T {
    return this.#guard.atomically(() => {
      this.#passOnSignalsOfDead();
      while (this.#waiters.first && this.#waiters.size > this.#words[this.#row + Field.Waiting]) {
        this.#waiters.first.isSignalled = true;
        this.#waiters.remove(this.#waiters.first);
      }
      return change();
    });
  }

  #passOnSignalsOfDead(): void {
    for (const row of this.#table.rows()) {
      if (!isDead(this.#words[row + Field.Owner])) continue;
      for (; this.#words[row + Field.Signalled] > 0; this.#guard.commit()) {
        this.#add(row + Field.Signalled, -1);
        this.#signalOne();
      }
      this.#table.free(row);
      this.#guard.commit();
      this.signal.wake();
    }
  }

  #signalOne(): void {
    const words = this.#words;
    let oldest = 0;
    for (const row of this.#table.rows()) {
      if (words[row + Field.Waiting] === 0 || isDead(words[row + Field.Owner])) continue;
      // Tickets wrap round, so only their difference counts.
      if (oldest === 0 || ((words[row + Field.Ticket] - words[oldest + Field.Ticket]) | 0) < 0) oldest = row;
    }
    if (oldest === 0) return;
    this.#signalIn(oldest, 1);
    this.#renewTicket(oldest);
  }

  #signalIn(row: number, count: number): void {
    this.#add(row + Field.Waiting, -count);
    this.#add(row + Field.Signalled, count);
  }

  #renewTicket(row: number): void {
    this.#guard.write(row + Field.Ticket, this.#words[Word.Tickets]++);
  }

  #countOut(field: Field.Waiting | Field.Signalled): void {
    const row = this.#row;
    this.#add(row + field, -1);
    if (this.#words[row + Field.Waiting] + this.#words[row + Field.Signalled] > 0) return;
    this.#table.free(row);
    this.#row = 0;
  }

  #add(index: number, delta: number): void {
    this.#guard.write(index, this.#words[index] + delta);
  }
}
