import type { Linked, LinkedList } from '../../support/linked-list.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import { type ForkNode, Phase } from './fork.js';
import { noteFailure } from './unjoined.js';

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
  #promise: Promise<unknown> | undefined;
  #resolve: ((value: unknown) => void) | undefined;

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
  promise(): Promise<unknown> {
    this.#promise ??= new Promise((resolve) => {
      this.#resolve = resolve;
    });
    return this.#promise;
  }

  /** The first outcome counts. For an async function, a join gives a promise whichever thread ran it. */
  settle(succeeded: boolean, result: unknown, wasAsync: boolean): void {
    if (this.isSettled) return;
    const { node } = this;
    node.value = wasAsync ? quietPromise(succeeded, result) : result;
    node.phase = succeeded || wasAsync ? Phase.Succeeded : Phase.Failed;
    this.announce(succeeded, result);
  }

  /** Gives the outcome, which the fork holds by now, to whoever awaits it. */
  announce(succeeded: boolean, result: unknown): void {
    const { value, phase } = this.node;
    this.#resolve?.(phase === Phase.Failed ? quietPromise(false, value) : value);
    if (succeeded) return;
    // The task that waited may have ended, and a cancelled tree must not take its thread down with it.
    if (this.#promise) this.#promise.catch(() => {});
    else noteFailure(this.node, result);
  }
}

/** A settled promise that is no unhandled rejection if nobody looks at it. */
function quietPromise(succeeded: boolean, result: unknown): Promise<unknown> {
  if (succeeded) return Promise.resolve(result);
  const promise = Promise.reject(result);
  promise.catch(() => {});
  return promise;
}
