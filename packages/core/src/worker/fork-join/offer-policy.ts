import { now } from '../../support/clock.js';
import { CELL_PAYLOAD_BYTES } from '../../transport/deque.js';
import type { Entry } from './entry.js';
import { countYoung, grant } from './fork.js';
import type { OwnDeque } from './own-deque.js';
import type { ForkJoinThread } from './thread.js';
import type { Tree } from './tree.js';

/** In a storm of tiny forks, the thread looks up from its work after this many. */
const FORKS_BETWEEN_LOOKS = 1024;
/** In a storm, this many of the oldest forks are kept on offer. */
const RESERVE = 2;
/** An offer that the owner takes back was wasted. One credit pays for that, so waste stays near 1% of the time. */
const CREDIT = { most: 32, least: -256, perMs: 3 };

/**
 * Decides how much of the deque is on offer. A thread deep in a long leaf cannot answer requests, so it offers ahead:
 * every fork while it has credit, and otherwise only a few of the oldest.
 */
export class OfferPolicy {
  readonly #thread: ForkJoinThread;
  readonly #deque: OwnDeque;
  readonly #attention: Int32Array;
  /** The functions whose offers this thread has taken back. */
  readonly #wasted = new Set<unknown>();
  /** The functions whose forks this thread has looked at. */
  readonly #seen = new Set<unknown>();
  #credit = CREDIT.most;
  #creditedAt = now();

  constructor(thread: ForkJoinThread, deque: OwnDeque) {
    this.#thread = thread;
    this.#deque = deque;
    this.#attention = thread.workers.attentionView(thread.index);
  }

  /** Call at the start of a submitted task, of which nothing is known yet. */
  startAfresh(): void {
    this.#credit = CREDIT.most;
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
    this.#credit = Math.max(CREDIT.least, this.#credit - Math.ceil(entry.bytes / CELL_PAYLOAD_BYTES));
  }

  /** Offers what is due, and sets how many forks of `fn` may go by before the next look. */
  look(tree: Tree, fn: unknown): void {
    const deque = this.#deque;
    this.#seen.add(fn);
    const isWanted = this.#attention[0] !== 0 && this.#isWorkWanted(tree);
    const time = now();
    this.#credit = Math.min(CREDIT.most, this.#credit + (time - this.#creditedAt) * CREDIT.perMs);
    this.#creditedAt = time;
    let young = countYoung();
    // A lone fork of a function that was taken back before is likely to be joined at once. Anything else is a batch,
    // which is offered whole until one is taken back.
    const isLone = young + deque.unoffered.size <= 1 && (fn === undefined || this.#wasted.has(fn));
    if (isWanted && !isLone) this.#credit = Math.max(this.#credit, 1);
    const isGenerous = this.#credit >= 1;
    deque.noteSteals();
    if (isGenerous || (deque.offered.size < RESERVE && !(isWanted && isLone)) || young >= FORKS_BETWEEN_LOOKS) {
      deque.age(tree);
      young = 0;
      deque.offer(tree, isGenerous ? Infinity : RESERVE);
    }
    this.#publishCounts(grant(fn, isGenerous ? 0 : FORKS_BETWEEN_LOOKS), young);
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
