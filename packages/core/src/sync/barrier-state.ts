// The rounds of a barrier. A round ends once, by tripping or by breaking, and the next then begins.
//
// A waiter may look only after later rounds have ended, so the last few rounds that broke are remembered. A task is a
// party from its first arrival until it ends, and its thread has a row meanwhile: a row of a dead thread breaks the barrier.
import type { TaskContext } from '../tasks/task-context.js';
import { BrokenBarrierError } from './errors.js';
import { Guard, guardWords } from './guard.js';
import { isDead } from './owners.js';
import type { Memory } from './shared-object.js';
import { Signal } from './signal.js';
import { ThreadTable } from './thread-table.js';

const BREAKS_REMEMBERED = 64;
const ROW_WORDS = 1;

enum Word {
  Parties,
  Signal,
  Round,
  Arrived,
  IsBroken,
  LastCause,
  Breaks,
  BrokenRounds,
}

const GUARD = Word.BrokenRounds + BREAKS_REMEMBERED;
const TABLE = GUARD + guardWords(8);
export const BARRIER_WORDS: number = TABLE + ThreadTable.words(ROW_WORDS);

export enum Cause {
  Timeout,
  Stopped,
  Action,
  Death,
  Reset,
  Failure,
}

const CAUSES: Record<Cause, string> = {
  [Cause.Timeout]: 'a party gave up at its timeout',
  [Cause.Stopped]: 'a party was interrupted or aborted',
  [Cause.Action]: 'its action threw',
  [Cause.Death]: "a party's thread died",
  [Cause.Reset]: 'it was reset',
  [Cause.Failure]: "a party's task failed or was cancelled",
};

/** One party's place in one round. */
export interface Arrival {
  readonly round: number;
  /** How many rounds had broken before. */
  readonly breaks: number;
  /** How many were still to come after it. */
  readonly index: number;
}

export class BarrierState {
  readonly signal: Signal;
  readonly #words: Int32Array;
  readonly #title: string;
  readonly #guard: Guard;
  readonly #table: ThreadTable;
  /** This thread's parties and their waiting calls, each with how many rounds had broken when it last arrived. */
  readonly #parties = new Map<object, number>();
  #row = 0;

  constructor({ words, title, isNew }: Memory, parties: number) {
    this.#words = words;
    this.#title = title;
    this.signal = new Signal(words, Word.Signal);
    this.#guard = new Guard(words, GUARD);
    this.#table = new ThreadTable(words, TABLE, ROW_WORDS, this.#guard);
    if (isNew) words[Word.Parties] = parties;
  }

  get parties(): number {
    return this.#words[Word.Parties];
  }

  look(): { waiting: number; broken: boolean } {
    return this.#change(() => ({ waiting: this.#words[Word.Arrived], broken: this.#words[Word.IsBroken] !== 0 }));
  }

  /** Counts a call in. Gives `undefined` while the round is full and its action runs. Throws if the barrier is broken. */
  arrive(call: object, task: TaskContext | undefined): Arrival | undefined {
    const words = this.#words;
    return this.#change(() => {
      if (words[Word.IsBroken]) throw this.#brokenError();
      if (words[Word.Arrived] === this.parties) return undefined;
      this.#row ||= this.#table.claim(this.#title);
      this.#parties.set(call, words[Word.Breaks]).set(task ?? call, words[Word.Breaks]);
      task?.atEnd(this.#taskEnded);
      this.#guard.write(Word.Arrived, words[Word.Arrived] + 1);
      return { round: words[Word.Round], breaks: words[Word.Breaks], index: this.parties - words[Word.Arrived] };
    });
  }

  leave(party: object): void {
    if (!this.#parties.delete(party) || this.#parties.size > 0) return;
    this.#guard.atomically(() => this.#table.free(this.#row));
    this.#row = 0;
  }

  readonly #taskEnded = (task: TaskContext): void => {
    if (task.outcome === 'failed' || task.isInterrupted()) {
      // After a break the others have been told, and the barrier may have been reset for new parties.
      this.#change(() => this.#parties.get(task) === this.#words[Word.Breaks] && this.#break(Cause.Failure));
    }
    this.leave(task);
  };

  /** Whether the round of `arrival` has tripped. Throws if it has broken. */
  hasTripped({ round, breaks }: Arrival): boolean {
    const words = this.#words;
    return this.#change(() => {
      // If its round broke, that was the first break since it arrived.
      const since = (words[Word.Breaks] - breaks) >>> 0;
      if (since > BREAKS_REMEMBERED || (since > 0 && words[brokenRoundAt(breaks)] === round)) throw this.#brokenError();
      return words[Word.Round] !== round;
    });
  }

  trip({ round }: Arrival): void {
    this.#change(() => this.#words[Word.Round] === round && this.#nextRound());
    this.signal.wake();
  }

  /** Breaks the round of `arrival`, or without one the present round. Returns false if that has ended or broken. */
  break(cause: Cause, arrival: Arrival | undefined): boolean {
    return this.#change(() => (!arrival || this.#words[Word.Round] === arrival.round) && this.#break(cause));
  }

  reset(): void {
    this.#change(() => {
      if (this.#words[Word.Arrived] > 0) this.#break(Cause.Reset);
      this.#guard.write(Word.IsBroken, 0);
    });
  }

  /** Runs `change` under the guard, after breaking the barrier if a party has died. */
  #change<T>(change: () => T): T {
    return this.#guard.atomically(() => {
      for (const row of this.#table.rows()) {
        if (!isDead(this.#words[row])) continue;
        this.#break(Cause.Death);
        this.#table.free(row);
        this.#guard.commit();
      }
      return change();
    });
  }

  #break(cause: Cause): boolean {
    const words = this.#words;
    if (words[Word.IsBroken]) return false;
    this.#guard.write(Word.IsBroken, 1);
    this.#guard.write(Word.LastCause, cause);
    this.#guard.write(brokenRoundAt(words[Word.Breaks]), words[Word.Round]);
    this.#guard.write(Word.Breaks, words[Word.Breaks] + 1);
    this.#nextRound();
    // Waiters look under the guard, so they cannot see the change before it is whole.
    this.signal.wake();
    return true;
  }

  #nextRound(): void {
    this.#guard.write(Word.Round, this.#words[Word.Round] + 1);
    this.#guard.write(Word.Arrived, 0);
  }

  #brokenError(): BrokenBarrierError {
    const cause = CAUSES[this.#words[Word.LastCause] as Cause];
    const remedy = this.#words[Word.IsBroken] ? ' Call reset() to use it again.' : '';
    return new BrokenBarrierError(`${this.#title} broke, because ${cause}.${remedy}`);
  }
}

function brokenRoundAt(breaks: number): number {
  return Word.BrokenRounds + ((breaks >>> 0) % BREAKS_REMEMBERED);
}
