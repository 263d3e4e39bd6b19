import { AsyncResource } from 'node:async_hooks';
import { setImmediate } from 'node:timers';
import { now } from '../../support/clock.js';
import { Appetite, type Root } from '../../transport/crew.js';
import { Order } from '../../transport/thread-memory.js';
import { contexts } from '../task-context.js';
import { runTraced } from '../tracing.js';
import type { Entry } from './entry.js';
import { countYoung } from './fork.js';
import { Joiner } from './joiner.js';
import { OwnDeque } from './own-deque.js';
import { Pacer } from './pacer.js';
import type { Seat } from './seat.js';
import { Thief } from './thief.js';
import { Tree } from './tree.js';

const SLICE_MS = 1;
const RESOLVED = Promise.resolve();

/**
 * This thread as a member of a tree. Whenever its stack is empty it runs the tree's forks, one for each turn of the
 * microtask queue, so that async recursion goes depth first. It leaves when nothing of the tree is left with it.
 */
export class Member {
  tree: Tree | undefined;
  /** Called when the thread may take other work. */
  onFree: () => void = () => {};
  readonly deque: OwnDeque;
  readonly pacer: Pacer;
  readonly thief: Thief;
  readonly joiner: Joiner;
  readonly #seat: Seat;
  readonly #scope = new AsyncResource('ForkJoinStep');
  /** Forks that are awaited, which run before others. */
  #awaited: Entry[] = [];
  #isStepDue = false;
  #isListening = false;
  #seenSignals = 0;
  #yieldAt = 0;

  constructor(seat: Seat) {
    const changed = (): void => this.changed();
    this.#seat = seat;
    this.deque = new OwnDeque(seat);
    this.pacer = new Pacer(seat, this.deque);
    this.thief = new Thief(seat, { beforeResult: () => this.pacer.pause(), changed });
    this.joiner = new Joiner(seat, this.deque, this.pacer, this.thief, changed);
    seat.crew.setAppetite(seat.index, Appetite.Free);
  }

  enter(root: Root): Tree {
    const { crew, index } = this.#seat;
    this.tree = new Tree(this.#seat, root, this.#beforeWait);
    crew.setAppetite(index, Appetite.None);
    crew.enter(index, root);
    crew.setAttention(index, true);
    return this.tree;
  }

  /** Joins whichever tree has a fork on offer. Returns whether there was one. */
  stealFromAny(): boolean {
    const loot = this.thief.find(undefined);
    if (!loot) return false;
    const tree = this.enter(loot.root);
    this.#seat.memory.becomeBusy(now());
    this.thief.steal(tree, loot);
    if (this.leaveIfDone(tree)) this.#left();
    return true;
  }

  /** Leaves the tree if nothing of it is left here, and returns whether it did. Otherwise goes on with the rest later. */
  leaveIfDone(tree: Tree): boolean {
    const { crew, memory, peers, index } = this.#seat;
    if (tree.isStopped) this.deque.abandon(tree);
    this.pacer.pause();
    if (tree.running + countYoung() + this.deque.depth + this.deque.stolen.size > 0) {
      this.stepSoon();
      return false;
    }
    tree.leave();
    this.tree = undefined;
    if (this.#awaited.length > 0) this.#awaited = [];
    peers.forgetAll();
    memory.becomeIdle(now());
    if (crew.leave(index)) crew.setAppetite(index, Appetite.Free);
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
    else this.#seat.parking.wake(this.#seat.index);
  }

  /** Has the next step taken once the stack and the microtask queue are empty. */
  stepSoon(): void {
    if (this.#isStepDue) return;
    void RESOLVED.then(this.#afterMicrotask);
    this.#isStepDue = true;
  }

  /** What a task waits for may be one of its own forks. */
  readonly #beforeWait = (tree: Tree): void => this.pacer.offerAll(tree);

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
    const { crew, index } = this.#seat;
    this.#isStepDue = false;
    if (!tree) return;
    crew.setAppetite(index, Appetite.None);
    const seen = crew.signals(index);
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
    entry ??= deque.takeNext([deque.unoffered, deque.pinned, deque.offered], this.#seat.options.asyncMode);
    if (!entry) return false;
    const fork = entry;
    const run = (): void => {
      this.pacer.review(tree);
      this.joiner.run(tree, fork);
    };
    contexts.run(tree, tree.carrier === undefined ? run : () => runTraced(tree.carrier, tree, run));
    return true;
  }

  #helpOrWait(tree: Tree, seen: number): void {
    const { crew, index } = this.#seat;
    this.pacer.pause();
    const mayHelp = !tree.isStopped;
    if (mayHelp) crew.setAppetite(index, Appetite.Waiting);
    const loot = mayHelp ? this.thief.find(tree) : undefined;
    if (loot) {
      crew.setAppetite(index, Appetite.None);
      this.thief.steal(tree, loot);
      this.stepSoon();
    } else if (!this.#isListening) {
      this.#isListening = true;
      crew.countPark(index);
      void crew.waitAsync(index, seen).then(this.#signalled);
    }
  }

  /** The main thread has no event for work that outlives its root, so the last thread to finish tells it. */
  #left(): void {
    if (!this.#seat.crew.isAnyoneWorking()) this.#seat.bell.ring();
  }
}
