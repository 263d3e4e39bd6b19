import { AsyncResource } from 'node:async_hooks';
import { setImmediate } from 'node:timers';
import { now } from '../../support/clock.js';
import { Order } from '../../transport/thread-memory.js';
import { Demand, type Root } from '../../transport/worker-table.js';
import { runAsTask } from '../task-scope.js';
import { becomeIdle } from '../thread.js';
import { runTraced } from '../tracing.js';
import type { Entry } from './entry.js';
import { countYoung } from './fork.js';
import { Joiner } from './joiner.js';
import { OfferPolicy } from './offer-policy.js';
import { OwnDeque } from './own-deque.js';
import { Thief } from './thief.js';
import type { ForkJoinThread } from './thread.js';
import { Tree } from './tree.js';

const SLICE_MS = 1;
const RESOLVED = Promise.resolve();

/**
 * This thread at work in a tree. Whenever its stack is empty it runs the tree's forks, one for each turn of the
 * microtask queue, so that async recursion goes depth first. It leaves when nothing of the tree is left with it.
 */
export class TreeWorker {
  tree: Tree | undefined;
  /** Called when the thread may take other work. */
  onFree: () => void = () => {};
  readonly deque: OwnDeque;
  readonly offers: OfferPolicy;
  readonly thief: Thief;
  readonly joiner: Joiner;
  readonly #thread: ForkJoinThread;
  readonly #scope = new AsyncResource('ForkJoinStep');
  /** Forks that are awaited, which run before others. */
  #awaited: Entry[] = [];
  #isStepDue = false;
  #isListening = false;
  #seenSignals = 0;
  #yieldAt = 0;

  constructor(thread: ForkJoinThread) {
    const changed = (): void => this.changed();
    this.#thread = thread;
    this.deque = new OwnDeque(thread);
    this.offers = new OfferPolicy(thread, this.deque);
    this.thief = new Thief(thread, { beforeResult: () => this.offers.pause(), changed });
    this.joiner = new Joiner(thread, this.deque, this.offers, this.thief, changed);
    thread.workers.setDemand(thread.index, Demand.Free);
  }

  enter(root: Root): Tree {
    const { workers, index } = this.#thread;
    this.tree = new Tree(this.#thread, root, this.#beforeWait);
    workers.setDemand(index, Demand.None);
    workers.enter(index, root);
    workers.setAttention(index, true);
    return this.tree;
  }

  /** Joins whichever tree has a fork on offer. Returns whether there was one. */
  stealFromAny(): boolean {
    const candidate = this.thief.find(undefined);
    if (!candidate) return false;
    const tree = this.enter(candidate.root);
    this.thief.steal(tree, candidate);
    if (this.leaveIfDone(tree)) this.#left();
    return true;
  }

  /** Leaves the tree if nothing of it is left here, and returns whether it did. Otherwise goes on with the rest later. */
  leaveIfDone(tree: Tree): boolean {
    const { workers, memory, peers, index } = this.#thread;
    if (tree.isStopped) this.deque.abandon(tree);
    this.offers.pause();
    if (tree.running + countYoung() + this.deque.depth + this.deque.stolen.size > 0) {
      this.stepSoon();
      return false;
    }
    tree.leave();
    this.tree = undefined;
    if (this.#awaited.length > 0) this.#awaited = [];
    peers.forgetAll();
    becomeIdle(this.#thread, now());
    if (workers.leave(index)) workers.setDemand(index, Demand.Free);
    else memory.order = Order.Halt;
    return true;
  }

  await(entry: Entry): void {
    // One that was taken back goes on the deque again, where a stop finds it.
    if (entry.isUnstarted && !entry.list) entry.moveTo(this.deque.pinned);
    this.#awaited.push(entry);
    this.stepSoon();
  }

  /** Call when there may be something new to do. */
  changed(): void {
    if (this.tree) this.stepSoon();
    else this.#thread.parking.wake(this.#thread.index);
  }

  /** Has the next step taken once the stack and the microtask queue are empty. */
  stepSoon(): void {
    if (this.#isStepDue) return;
    void RESOLVED.then(this.#afterMicrotask);
    this.#isStepDue = true;
  }

  /** What a task waits for may be one of its own forks. */
  readonly #beforeWait = (tree: Tree): void => this.offers.offerAll(tree);

  readonly #afterMicrotask = (): void => {
    if (now() < this.#yieldAt) process.nextTick(this.#step);
    else setImmediate(this.#freshStep);
  };

  readonly #freshStep = (): void => {
    this.#yieldAt = now() + SLICE_MS;
    this.#step();
  };

  readonly #signalled = (): void => {
    this.#isListening = false;
    if (this.tree && !this.#isStepDue) this.#freshStep();
  };

  /** Steps lead on to other tasks, so they run outside the async context of the code that asked for them. */
  readonly #step = (): void => this.#scope.runInAsyncScope(this.#takeStep, this);

  #takeStep(): void {
    const { tree } = this;
    const { workers, index } = this.#thread;
    this.#isStepDue = false;
    if (!tree) return;
    workers.setDemand(index, Demand.None);
    const seen = workers.signals(index);
    const isSignalled = seen !== this.#seenSignals;
    this.#seenSignals = seen;
    if (tree.isStopped) {
      tree.isInterrupted();
      this.deque.abandon(tree);
    } else if ((isSignalled && this.deque.collectAll(tree)) || this.#runOwnFork(tree)) {
      this.stepSoon();
      return;
    }
    if (tree.running + this.deque.stolen.size > 0) {
      this.#helpOrWait(tree, seen);
    } else if (this.leaveIfDone(tree)) {
      this.#left();
      this.onFree();
    }
  }

  #runOwnFork(tree: Tree): boolean {
    const { deque } = this;
    deque.age(tree);
    let entry = this.#awaited.pop();
    while (entry && !(entry.isUnstarted && deque.take(entry))) entry = this.#awaited.pop();
    entry ??= deque.takeNext([deque.unoffered, deque.pinned, deque.offered], this.#thread.options.asyncMode);
    if (!entry) return false;
    const fork = entry;
    const run = (): void => {
      this.offers.review(tree);
      this.joiner.run(tree, fork);
    };
    runAsTask(tree, tree.carrier === undefined ? run : () => runTraced(tree.carrier, tree, run));
    return true;
  }

  #helpOrWait(tree: Tree, seen: number): void {
    const { workers, index } = this.#thread;
    this.offers.pause();
    const mayHelp = !tree.isStopped;
    if (mayHelp) workers.setDemand(index, Demand.Waiting);
    const candidate = mayHelp ? this.thief.find(tree) : undefined;
    if (candidate) {
      workers.setDemand(index, Demand.None);
      this.thief.steal(tree, candidate);
      this.stepSoon();
    } else if (!this.#isListening) {
      this.#isListening = true;
      workers.countPark(index);
      void workers.waitAsync(index, seen).then(this.#signalled);
    }
  }

  /** The main thread has no event for work that outlives its root, so the last thread to finish tells it. */
  #left(): void {
    if (!this.#thread.workers.isAnyoneWorking()) this.#thread.notifier.notify();
  }
}
