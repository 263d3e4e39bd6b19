import type { Entry } from './entry.js';
import { countYoung, grant } from './fork.js';
import { OfferBudget } from './offer-budget.js';
import type { OwnDeque } from './own-deque.js';
import type { ForkJoinThread } from './thread.js';
import type { Tree } from './tree.js';

/** In a storm of tiny forks, the thread looks up from its work after this many. */
const FORKS_BETWEEN_LOOKS = 1024;
/** In a storm, this many of the oldest forks are kept on offer. */
const RESERVE = 2;

/**
 * Decides how many forks are on offer to other threads. A thread deep in a long leaf cannot answer requests, so it offers
 * ahead, by three rules:
 * 1. While the budget has credit, every fork is offered. Coarse forks never use it up.
 * 2. Without credit, in a storm of tiny forks, only the oldest few are offered.
 * 3. An idle thread restores the credit, unless all that it could get is a fork that is about to be joined.
 */
export class OfferPolicy {
  readonly #thread: ForkJoinThread;
  readonly #deque: OwnDeque;
  readonly #attention: Int32Array;
  /** The functions whose offers this thread has taken back. A lone fork of one is likely to be joined at once. */
  readonly #wasted = new Set<unknown>();
  /** The functions whose forks this thread has looked at. */
  readonly #seen = new Set<unknown>();
  readonly #budget = new OfferBudget();

  constructor(thread: ForkJoinThread, deque: OwnDeque) {
    this.#thread = thread;
    this.#deque = deque;
    this.#attention = thread.workers.attentionView(thread.index);
  }

  /** Call at the start of a submitted task, of which nothing is known yet. */
  startAfresh(): void {
    this.#budget.reset();
    if (this.#wasted.size > 0) this.#wasted.clear();
    if (this.#seen.size > 0) this.#seen.clear();
  }

  /** Whether a fork of `fn` may go by without a look. The first may not: it can be long, whatever came before it. */
  hasSeen(fn: unknown): boolean {
    return this.#seen.has(fn);
  }

  /** Call when the owner has taken `entry` off the deque. */
  chargeFor(entry: Entry): void {
    if (entry.bytes === 0) return;
    this.#wasted.add(entry.node.fn);
    this.#budget.charge(entry.bytes);
  }

  /** Offers what is due, and sets how many forks of `fn` may go by before the next look. */
  look(tree: Tree, fn: unknown): void {
    const deque = this.#deque;
    this.#seen.add(fn);
    const young = countYoung();
    const isWanted = this.#attention[0] !== 0 && this.#isWorkWanted(tree);
    const isAboutToJoin = young + deque.unoffered.size <= 1 && (fn === undefined || this.#wasted.has(fn));
    if (isWanted && !isAboutToJoin) this.#budget.forgive();
    const hasCredit = this.#budget.hasCredit();
    deque.noteSteals();
    const lacksReserve = deque.offered.size < RESERVE && !(isWanted && isAboutToJoin);
    const offers = hasCredit || lacksReserve || young >= FORKS_BETWEEN_LOOKS;
    if (offers) {
      deque.age(tree);
      deque.offer(tree, hasCredit ? Infinity : RESERVE);
    }
    this.#publishCounts(grant(fn, hasCredit ? 0 : FORKS_BETWEEN_LOOKS), offers ? 0 : young);
  }

  /** Call before running a fork from past the young list, which may be long, so that those left can be stolen. */
  review(tree: Tree): void {
    if (this.#deque.unoffered.size > 0) this.look(tree, undefined);
  }

  /** Brings the counts up to date, and sends the next fork down the slow path. */
  pause(): void {
    this.#publishCounts(grant(undefined, 0), countYoung());
  }

  /** Offers every fork. Call before the thread waits. */
  offerAll(tree: Tree): void {
    this.#deque.age(tree);
    this.#deque.offer(tree, Infinity);
    this.pause();
  }

  #publishCounts(forks: number, young: number): void {
    const { workers, index } = this.#thread;
    workers.countForks(index, forks);
    workers.setDepth(index, young + this.#deque.unoffered.size + this.#deque.pinned.size);
  }

  /** The attention word stays set for as long as the answer is yes. It is cleared first, so no request is missed. */
  #isWorkWanted(tree: Tree): boolean {
    const { workers, index } = this.#thread;
    workers.setAttention(index, false);
    const isWanted = workers.isWorkWanted(index, tree.liveWord);
    if (isWanted || tree.isStopped) workers.setAttention(index, true);
    return isWanted;
  }
}
