import { Fifo } from '../support/fifo.js';
import { EventKind } from '../transport/thread-memory.js';
import type { Answer } from './link.js';
import type { Thread } from './thread.js';

type Start = (answer: Answer) => void;

const RESOLVED = Promise.resolve();

/** Where claimed tasks wait for the main thread's answer, which brings what their slots could not hold. */
export class Gate {
  readonly #thread: Thread;
  readonly #asking = new Map<number, Start>();
  readonly #answered = new Fifo<() => void>();
  readonly #afterLateStart: () => void;
  #seenAnswers: number;
  #isOpeningDue = false;

  /** `afterLateStart` is called when tasks have been started by an event, and not by {@link open}. */
  constructor(thread: Thread, afterLateStart: () => void) {
    this.#thread = thread;
    this.#afterLateStart = afterLateStart;
    this.#seenAnswers = thread.memory.answers;
    thread.link.onAnswer = (slot, answer) => this.#answer(slot, answer);
  }

  get size(): number {
    return this.#asking.size + this.#answered.size;
  }

  /** Whether {@link open} may have a task to start. It reads no messages, so it suits a spin. */
  get hasNews(): boolean {
    return this.#thread.memory.answers !== this.#seenAnswers;
  }

  ask(slot: number, start: Start): void {
    this.#asking.set(slot, start);
    this.#thread.memory.emit(EventKind.Request, slot);
    this.#thread.notifier.notify();
  }

  /** Starts the tasks that have their answer, without a turn of the event loop. */
  open(): void {
    this.#seenAnswers = this.#thread.memory.answers;
    this.#thread.link.drain();
    for (let start = this.#answered.shift(); start; start = this.#answered.shift()) start();
  }

  /** A message can be read in the middle of another task, so its own task only gets in line. */
  #answer(slot: number, answer: Answer): void {
    const start = this.#asking.get(slot) as Start;
    this.#asking.delete(slot);
    this.#answered.push(() => start(answer));
    if (this.#isOpeningDue) return;
    this.#isOpeningDue = true;
    void RESOLVED.then(this.#openLate);
  }

  readonly #openLate = (): void => {
    this.#isOpeningDue = false;
    if (this.#answered.size === 0) return;
    this.open();
    this.#afterLateStart();
  };
}
