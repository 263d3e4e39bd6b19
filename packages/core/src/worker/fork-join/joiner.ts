import { isThenable } from '../../futures/thenable.js';
import { now } from '../../support/clock.js';
import { CellState } from '../../transport/deque.js';
import { Order } from '../../transport/thread-memory.js';
import { Demand } from '../../transport/worker-table.js';
import { becomeBusy, becomeIdle } from '../thread.js';
import type { Entry } from './entry.js';
import { Phase } from './fork.js';
import type { OfferPolicy } from './offer-policy.js';
import { ensureStack, type OwnDeque } from './own-deque.js';
import type { Thief } from './thief.js';
import type { ForkJoinThread } from './thread.js';
import type { Tree } from './tree.js';

/** Helping runs a task on top of the joiner's stack, so it nests only this deep. Beyond that the joiner just waits. */
const MOST_NESTED_HELP = 32;
const LONGEST_WAIT_MS = 1000;

/** Runs this thread's own forks, and waits without giving up the stack for those that were stolen. */
export class Joiner {
  readonly #thread: ForkJoinThread;
  readonly #deque: OwnDeque;
  readonly #offers: OfferPolicy;
  readonly #thief: Thief;
  readonly #changed: () => void;
  #nesting = 0;

  constructor(thread: ForkJoinThread, deque: OwnDeque, offers: OfferPolicy, thief: Thief, changed: () => void) {
    this.#thread = thread;
    this.#deque = deque;
    this.#offers = offers;
    this.#thief = thief;
    this.#changed = changed;
  }

  /** Runs a fork that has been taken off the deque. It has settled when this returns, unless it is async. */
  run(tree: Tree, entry: Entry): void {
    const { node } = entry;
    const { fn } = node;
    this.#offers.chargeFor(entry);
    node.phase = Phase.Running;
    try {
      const result = fn(...entry.args);
      if (isThenable(result)) this.follow(tree, entry, result);
      else entry.settle(true, result, false);
    } catch (error) {
      // Recorded without a call, as the stack may have no room for one.
      node.value = error;
      node.phase = Phase.Failed;
      entry.announce(false, error);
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
    const { workers, index } = this.#thread;
    const deque = this.#deque;
    if (deque.collect(tree, entry)) return;
    ensureStack();
    for (;;) {
      const seen = workers.signals(index);
      tree.throwIfStopped();
      if (entry.isSettled || deque.collect(tree, entry)) return;
      if (deque.shared.state(entry.cell) === CellState.Async) return;
      this.#offers.offerAll(tree);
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
      const candidate = this.#thief.find(tree, thief);
      const own = candidate?.victim === thief ? undefined : this.#deque.takeNext([this.#deque.offered], false);
      if (own) this.run(tree, own);
      else if (candidate) this.#thief.steal(tree, candidate);
      return own !== undefined || candidate !== undefined;
    } finally {
      this.#nesting--;
    }
  }

  #park(tree: Tree, seen: number, mayHelp: boolean): void {
    const { workers, memory, slots, index, spinMs } = this.#thread;
    if (mayHelp) workers.setDemand(index, Demand.Waiting);
    const start = now();
    if (!mayHelp || !this.#thief.find(tree)) while (workers.signals(index) === seen && now() - start < spinMs);
    if (workers.signals(index) === seen && !(mayHelp && this.#thief.find(tree))) {
      workers.countPark(index);
      workers.setLabel(index, 'a stolen fork');
      // A retiring thread that looks idle is taken to be in its teardown, which has a time limit.
      if (memory.order === Order.Run) {
        // The root's thread counts as active for as long as its task runs, though the wait is no busy time.
        if (slots.ownerOf(tree.slot) === index) memory.becomeIdle(start);
        else becomeIdle(this.#thread, start);
      }
      workers.wait(index, seen, LONGEST_WAIT_MS);
      becomeBusy(this.#thread, now());
      workers.setLabel(index, undefined);
    }
    workers.setDemand(index, Demand.None);
  }
}
