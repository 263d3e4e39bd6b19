import type { Linked, LinkedList } from '../../support/linked-list.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import { type ForkNode, Phase } from './fork.js';
import { markRead, noteFailure } from './unjoined.js';

let sequence = 0;

/** The record of a fork that has left the young list. */
export class Entry implements Linked<Entry> {
  readonly node: ForkNode;
  readonly args: unknown[];
  /** The name under which a thief finds the function. */
  readonly exportName: string;
  readonly sequence: number = ++sequence;
  /** The list that it is on, if it has not started or is with a thief. */
  list: LinkedList<Entry> | undefined;
  previous: Entry | undefined;
  next: Entry | undefined;
  /** Where it is on offer, or -1. */
  cell = -1;
  offset = 0;
  bytes = 0;
  /** The shared memory that its offer refers to. */
  buffers: SharedBuffers | undefined;
  /** Whether its offer holds copies of objects, which the fork or its owner could write to. */
  isLoan = false;
  /** Its function has returned a promise, which has not settled. */
  isPending = false;
  #outcome: Outcome | undefined;

  /** Puts a fork on `list`. The fork is changed last, so a stack overflow leaves it as it was. */
  constructor(node: ForkNode, exportName: string, list: LinkedList<Entry> | undefined) {
    this.node = node;
    this.args = node.phase === Phase.YoungWithOne ? [node.value] : (node.value as unknown[]);
    this.exportName = exportName;
    this.moveTo(list);
    node.link = this;
    node.phase = Phase.Tracked;
  }

  get isSettled(): boolean {
    return this.node.phase >= Phase.Succeeded;
  }

  /** Whether nothing has run it on this thread, or settled it. A thief may have it. */
  get isUnstarted(): boolean {
    return this.node.phase === Phase.Tracked && !this.isPending;
  }

  moveTo(list: LinkedList<Entry> | undefined): void {
    this.list?.remove(this);
    this.list = undefined;
    list?.push(this);
    this.list = list;
  }

  /** A promise of the outcome. Call it only before that is known. */
  promise(): Outcome {
    this.#outcome ??= new Outcome(this.node);
    return this.#outcome;
  }

  /** The first outcome counts. For an async function, a join gives a promise whichever thread ran it. */
  settle(succeeded: boolean, result: unknown, wasAsync: boolean): void {
    if (this.isSettled) return;
    const { node } = this;
    node.value = wasAsync ? this.promise() : result;
    node.phase = succeeded || wasAsync ? Phase.Succeeded : Phase.Failed;
    this.announce(succeeded, result);
  }

  /** Gives the outcome, which the fork holds by now, to whoever awaits it. */
  announce(succeeded: boolean, result: unknown): void {
    this.#outcome?.settle(succeeded, result);
    if (!succeeded && !this.#outcome?.isRead) noteFailure(this.node, result);
  }
}

/** The promise of a fork. It knows whether anybody has asked for its value, as `await` calls the `then` of a subclass. */
class Outcome extends Promise<unknown> {
  static override readonly [Symbol.species] = Promise;
  readonly #node: ForkNode;
  readonly #resolve: (value: unknown) => void;
  readonly #reject: (error: unknown) => void;
  #isRead = false;

  constructor(node: ForkNode) {
    let resolve!: (value: unknown) => void;
    let reject!: (error: unknown) => void;
    super((onValue, onError) => {
      resolve = onValue;
      reject = onError;
    });
    this.#node = node;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  get isRead(): boolean {
    return this.#isRead;
  }

  settle(succeeded: boolean, result: unknown): void {
    // An unhandled rejection would take the thread down, and other tasks with it.
    if (!succeeded) super.then(undefined, () => {});
    (succeeded ? this.#resolve : this.#reject)(result);
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<A, B>(
    onFulfilled?: ((value: unknown) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#isRead = true;
    markRead(this.#node);
    return super.then(onFulfilled, onRejected);
  }
}
