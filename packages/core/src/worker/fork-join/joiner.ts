import { isThenable } from '../../futures/thenable.js';
import { now } from '../../support/clock.js';
import { Appetite } from '../../transport/crew.js';
import { CellState } from '../../transport/deque.js';
import { Order } from '../../transport/thread-memory.js';
import type { Entry } from './entry.js';
import { Phase } from './fork.js';
import type { OwnDeque } from './own-deque.js';
import type { Pacer } from './pacer.js';
import type { Seat } from './seat.js';
import type { Thief } from './thief.js';
import type { Tree } from './tree.js';

/** Helping runs a task on top of the joiner's stack, so it nests only this deep. Beyond that the joiner just waits. */
const MOST_NESTED_HELP = 32;
const LONGEST_WAIT_MS = 1000;

/** Spread into a call, these take 64 KB of stack. */
const BALLAST: readonly undefined[] = new Array(8192).fill(undefined);

/** Overflows the stack here, if at all, rather than half-way through a steal. */
function ensureStack(): void {
  Array.isArray.apply(undefined, BALLAST as never);
}

/** Runs this thread's own forks, and waits without giving up the stack for those that were stolen. */
export class Joiner {
  readonly #seat: Seat;
  readonly #deque: OwnDeque;
  readonly #pacer: Pacer;
  readonly #thief: Thief;
  readonly #changed: () => void;
  #nesting = 0;

  constructor(seat: Seat, deque: OwnDeque, pacer: Pacer, thief: Thief, changed: () => void) {
    this.#seat = seat;
    this.#deque = deque;
    this.#pacer = pacer;
    this.#thief = thief;
    this.#changed = changed;
  }

  /** Runs a fork that has been taken off the deque. It has settled when this returns, unless it is async. */
  run(tree: Tree, entry: Entry): void {
    const { node } = entry;
    const { fn } = node;
    this.#pacer.chargeFor(entry);
    node.phase = Phase.Running;
    try {
      const result = fn(...entry.args);
      if (isThenable(result)) this.follow(tree, entry, result);
      else entry.settle(true, result, false);
    } catch (error) {
      // Recorded without a call, as the stack may have no room for one.
      node.value = error;
      node.phase = Phase.Failed;
      entry.announce(false);
    }
  }

  /** Keeps this thread in the tree until the promise that a fork has returned settles. */
  follow(tree: Tree, entry: Entry, result: PromiseLike<unknown>): void {
    entry.node.phase = Phase.Tracked;
    entry.isPending = true;
    const end = (succeeded: boolean) => (outcome: unknown) => {
      tree.running--;
      entry.settle(succeeded, outcome, true);
      this.#changed();
    };
    Promise.resolve(result).then(end(true), end(false));
    tree.running++;
  }

  /** Returns once a stolen fork has settled or has turned out to be async. Throws if the tree is stopped. */
  waitFor(tree: Tree, entry: Entry): void {
    const { crew, index } = this.#seat;
    const deque = this.#deque;
    if (deque.collect(tree, entry)) return;
    ensureStack();
    for (;;) {
      const seen = crew.signals(index);
      tree.throwIfStopped();
      if (entry.isSettled || deque.collect(tree, entry)) return;
      if (deque.shared.state(entry.cell) === CellState.Async) return;
      this.#pacer.offerAll(tree);
      if (entry.isSettled) return;
      const mayHelp = this.#nesting < MOST_NESTED_HELP;
      if (!mayHelp || !this.#help(tree, deque.shared.thiefOf(entry.cell))) this.#park(tree, seen, mayHelp);
    }
  }

  /**
   * Runs one fork of the tree, from `thief` by choice, as that brings the awaited result nearer. It takes only forks that
   * were on offer: those hold no handle of another fork, so they cannot wait for one that lies beneath them on this stack.
   */
  #help(tree: Tree, thief: number): boolean {
    this.#nesting++;
    try {
      const loot = this.#thief.find(tree, thief);
      const own = loot?.victim === thief ? undefined : this.#deque.takeNext([this.#deque.offered], false);
      if (own) this.run(tree, own);
      else if (loot) this.#thief.steal(tree, loot);
      return own !== undefined || loot !== undefined;
    } finally {
      this.#nesting--;
    }
  }

  #park(tree: Tree, seen: number, mayHelp: boolean): void {
    const { crew, memory, index, spinMs } = this.#seat;
    if (mayHelp) crew.setAppetite(index, Appetite.Waiting);
    const start = now();
    if (!mayHelp || !this.#thief.find(tree)) while (crew.signals(index) === seen && now() - start < spinMs);
    if (crew.signals(index) === seen && !(mayHelp && this.#thief.find(tree))) {
      crew.countPark(index);
      crew.setLabel(index, 'a stolen fork');
      // A retiring thread that looks idle is taken to be in its teardown, which has a time limit.
      if (memory.order === Order.Run) memory.becomeIdle(start);
      crew.wait(index, seen, LONGEST_WAIT_MS);
      if (!memory.isBusy) memory.becomeBusy(now());
      crew.setLabel(index, undefined);
    }
    crew.setAppetite(index, Appetite.None);
  }
}
