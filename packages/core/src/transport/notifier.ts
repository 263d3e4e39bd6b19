// How workers wake the main thread. It arms the notifier and then looks for events; a worker adds an event and then looks
// at the notifier. So an event is never left unseen.
import type { Slots } from './slots.js';

enum Word {
  /** `Awake`, `Asleep`, or the queue depth at which the main thread wants waking. */
  State = 0,
  /** Always 0. The main thread keeps one wait on it, whatever the state. */
  Wait = 1,
  /** 1 while tasks wait on the main thread for a place in the ring. */
  Backlog = 2,
}

enum State {
  Awake = 0,
  Asleep = -1,
}

export class Notifier {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  #isWaiting = false;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(64)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
  }

  /**
   * Main thread: asks for a call of `wake` at any event, or with a `depth` above 0, once no more than that many tasks are
   * queued. `wake` is the same function each time. The wait may be left open, as those who notify it end first.
   */
  arm(wake: () => void, depth: number): void {
    if (!this.#isWaiting) {
      this.#isWaiting = true;
      void (Atomics.waitAsync(this.#words, Word.Wait, 0).value as Promise<unknown>).then(() => {
        this.#isWaiting = false;
        wake();
      });
    }
    Atomics.store(this.#words, Word.State, depth > 0 ? depth : State.Asleep);
  }

  disarm(): void {
    Atomics.store(this.#words, Word.State, State.Awake);
  }

  setBacklog(hasBacklog: boolean): void {
    Atomics.store(this.#words, Word.Backlog, hasBacklog ? 1 : 0);
  }

  /** Wakes the main thread if it is not awake. */
  notify(): void {
    if (Atomics.exchange(this.#words, Word.State, State.Awake) !== State.Awake) this.endWait();
  }

  /** Ends the main thread's wait, whatever the state. */
  endWait(): void {
    Atomics.notify(this.#words, Word.Wait);
  }

  /** Worker: call after each result. */
  notifyResult(slots: Slots): void {
    const state = Atomics.load(this.#words, Word.State);
    if (state === State.Asleep || (state > 0 && !slots.hasMoreThan(state))) this.notify();
  }

  /** Worker: call on finding the ring empty, so that the main thread refills it if it can. */
  notifyEmpty(): void {
    if (Atomics.load(this.#words, Word.Backlog) !== 0) this.notify();
  }
}
