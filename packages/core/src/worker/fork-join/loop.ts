import { isThenable } from '../../futures/thenable.js';
import { now } from '../../support/clock.js';
import type { ForkJoinBoot } from '../../transport/messages.js';
import { treeOf } from '../../transport/worker-table.js';
import { type ForkJoinHost, forkJoinHost } from '../fork-api.js';
import type { Callable } from '../loader.js';
import { RunLoop } from '../run-loop.js';
import { Runner } from '../runner.js';
import type { SlotContext } from '../slot-context.js';
import type { Thread } from '../thread.js';
import { connect, fork } from './fork.js';
import { ForkOperations } from './slow-paths.js';
import { type ForkJoinThread, openForkJoinThread } from './thread.js';
import type { Tree } from './tree.js';
import { TreeWorker } from './tree-worker.js';

/** Runs each submitted task as the root of a tree. */
class RootRunner extends Runner {
  readonly #worker: TreeWorker;

  constructor(thread: ForkJoinThread, worker: TreeWorker) {
    super(thread);
    this.#worker = worker;
  }

  protected override contextFor(slot: number, serial: number): SlotContext {
    const { slots } = this.thread;
    const tree = this.#worker.enter({
      slot,
      serial,
      functionId: slots.functionId(slot),
      tree: treeOf(slots.ticket(slot)),
    });
    tree.running++;
    this.#worker.offers.startAfresh();
    return tree;
  }

  protected override invoke(context: SlotContext, callable: Callable, args: unknown[], carrier: unknown): unknown {
    const tree = context as Tree;
    tree.carrier = carrier;
    try {
      const result = callable(...args);
      if (!isThenable(result)) return result;
      // An async root needs the worker's steps to hear of an interrupt, and to help meanwhile.
      this.#worker.stepSoon();
      const promise = Promise.resolve(result);
      promise.catch(() => tree.cancel());
      return promise;
    } catch (error) {
      tree.cancel();
      throw error;
    }
  }

  protected override idle(): void {
    const tree = this.#worker.tree as Tree;
    tree.running--;
    this.#worker.leaveIfDone(tree);
  }
}

/** Takes submitted tasks first, so that one large tree cannot starve them, and otherwise steals. */
class StealingLoop extends RunLoop {
  readonly #thread: ForkJoinThread;
  readonly #worker: TreeWorker;
  readonly #runner: Runner;

  constructor(thread: ForkJoinThread, worker: TreeWorker) {
    const runner = new RootRunner(thread, worker);
    super(thread, runner, 1);
    this.#thread = thread;
    this.#worker = worker;
    this.#runner = runner;
    worker.onFree = () => this.resume();
  }

  protected override hasWork(): boolean {
    return super.hasWork() || this.#worker.thief.find(undefined) !== undefined;
  }

  protected override steal(): boolean {
    if (!this.#worker.stealFromAny()) return false;
    this.#runner.lastActiveAt = now();
    return true;
  }

  protected override load(): number {
    return this.#worker.tree ? 1 : 0;
  }

  protected override parked(): void {
    this.#thread.workers.countPark(this.#thread.index);
  }
}

function blockWithSpare<T>(thread: ForkJoinThread, worker: TreeWorker, block: () => T): T {
  if (!worker.tree) return block();
  worker.offers.offerAll(worker.tree);
  const { workers, link, index } = thread;
  const unblock = (): void => workers.leaveBlock(index);
  let result: T | undefined;
  if (workers.enterBlock(index)) link.post({ type: 'blocked' });
  try {
    result = block();
    return result;
  } finally {
    if (isThenable(result)) result.then(unblock, unblock);
    else unblock();
  }
}

/** Makes this thread one of a fork/join pool. Call it before any task module is loaded. */
export function createForkJoinLoop(poolThread: Thread, options: ForkJoinBoot): RunLoop {
  const thread = openForkJoinThread(poolThread, options);
  const worker = new TreeWorker(thread);
  connect(new ForkOperations(thread, worker), thread.workers.attentionView(thread.index));
  forkJoinHost.fork = fork as unknown as ForkJoinHost['fork'];
  forkJoinHost.managedBlock = (block) => blockWithSpare(thread, worker, block);
  thread.link.onSharing = (message) => (message.type === 'share' ? worker.changed() : thread.peers.forget(message.ids));
  return new StealingLoop(thread, worker);
}
