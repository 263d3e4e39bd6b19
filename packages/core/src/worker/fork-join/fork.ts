// The private, young end of a thread's deque, where a fork is a push and a join is a pop. Nearly every fork lives and
// dies here, so this file is written for the optimiser: one small object a fork, and no call that cannot be inlined.
import type { Fork } from '../fork-api.js';
import type { Callable } from '../loader.js';
import type { Entry } from './entry.js';

export enum Phase {
  /** On the young list, with its only argument as its `value`. */
  YoungWithOne,
  /** On the young list, with its arguments as its `value`. */
  YoungWithList,
  /** Not started, or running elsewhere: its entry knows. */
  Tracked,
  /** On this thread's stack. */
  Running,
  Succeeded,
  Failed,
}

/** All that is not a push or a pop. */
export interface SlowPaths {
  fork(fn: unknown, args: unknown[]): ForkNode;
  join(node: ForkNode): unknown;
  /** Takes an object that a fork has returned, which may be a promise, and gives what its join gives. */
  returned(node: ForkNode, result: object | null): unknown;
  promise(node: ForkNode): Promise<unknown>;
  cancel(node: ForkNode): boolean;
  tryUnfork(node: ForkNode): boolean;
  isDone(node: ForkNode): boolean;
}

/** The state that every fork touches. */
class Young {
  top: ForkNode | undefined;
  /** The function last found to be an export. */
  fn: unknown;
  /** How many more forks may take the fast path. */
  budget: number;

  constructor(top: ForkNode | undefined, fn: unknown, budget: number) {
    this.top = top;
    this.fn = fn;
    this.budget = budget;
  }
}

/** Stands for no function. It is nothing that a caller could pass to `fork`, as `undefined` is. */
const NO_FUNCTION = (): void => {};

let young = new Young(undefined, NO_FUNCTION, 0);
let granted = 0;
let attention: Int32Array = new Int32Array(1);
let slow: SlowPaths;

export class ForkNode implements Fork<unknown> {
  declare fn: Callable;
  /** The arguments, and in the end the value or the error. */
  declare value: unknown;
  /** The next older fork while this one is young; then its entry. */
  declare link: ForkNode | Entry | undefined;
  declare phase: Phase;

  constructor(fn: Callable, value: unknown, link: ForkNode | undefined, phase: Phase) {
    this.fn = fn;
    this.value = value;
    this.link = link;
    this.phase = phase;
  }

  join(): unknown {
    if (young.top !== this || attention[0] !== 0) return slow.join(this);
    young.top = this.link as ForkNode | undefined;
    const { fn, value, phase } = this;
    this.phase = Phase.Running;
    try {
      const result = phase === Phase.YoungWithOne ? fn(value) : fn(...(value as unknown[]));
      this.value = result;
      this.phase = Phase.Succeeded;
      return typeof result === 'object' ? slow.returned(this, result) : result;
    } catch (error) {
      this.value = error;
      this.phase = Phase.Failed;
      throw error;
    }
  }

  // biome-ignore lint/suspicious/noThenProperty: a fork can be awaited
  then<A, B>(
    onFulfilled?: ((value: unknown) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return slow.promise(this).then(onFulfilled, onRejected);
  }

  cancel(): boolean {
    return slow.cancel(this);
  }

  tryUnfork(): boolean {
    return slow.tryUnfork(this);
  }

  isDone(): boolean {
    return slow.isDone(this);
  }
}

export function fork(fn: Callable, ...args: unknown[]): ForkNode {
  const state = young;
  // Spreading `args` rather than passing it on lets the optimiser leave the array out of the fast path.
  if (fn !== state.fn || state.budget === 0 || attention[0] !== 0) return forkSlowly(fn, ...args);
  state.budget--;
  const node =
    args.length === 1
      ? new ForkNode(fn, args[0], state.top, Phase.YoungWithOne)
      : new ForkNode(fn, listOf(...args), state.top, Phase.YoungWithList);
  state.top = node;
  return node;
}

function forkSlowly(fn: unknown, ...args: unknown[]): ForkNode {
  return slow.fork(fn, args);
}

function listOf(...args: unknown[]): unknown[] {
  return args;
}

export function connect(paths: SlowPaths, attentionWord: Int32Array): void {
  slow = paths;
  attention = attentionWord;
}

export function pushYoung(fn: Callable, args: unknown[]): ForkNode {
  young.top = new ForkNode(fn, args, young.top, Phase.YoungWithList);
  return young.top;
}

/** The length of the young list. */
export function countYoung(): number {
  let count = 0;
  for (let node = young.top; node; node = node.link as ForkNode | undefined) count++;
  return count;
}

/** Hands each young fork to `track`, oldest first. If that overflows the stack, the rest are still on the list. */
export function drainYoung(track: (node: ForkNode) => void): void {
  const nodes: ForkNode[] = [];
  for (let node = young.top; node; node = node.link as ForkNode | undefined) nodes.push(node);
  for (let at = nodes.length - 1; at >= 0; at--) {
    track(nodes[at]);
    if (at > 0) nodes[at - 1].link = undefined;
    else young.top = undefined;
  }
}

/** Lets `budget` forks of `fn` take the fast path. Returns how many took it since the last call. */
export function grant(fn: unknown, budget: number): number {
  const forks = granted - young.budget;
  // A new object stays in the young generation, where storing a fork into it needs no write barrier.
  young = new Young(young.top, fn ?? NO_FUNCTION, budget);
  granted = budget;
  return forks;
}

/** Lets the rest of the budget go to `fn`, and returns whether there is any. */
export function switchTo(fn: unknown): boolean {
  if (young.budget === 0 || attention[0] !== 0) return false;
  young.fn = fn;
  return true;
}
