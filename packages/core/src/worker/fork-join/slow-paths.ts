import { AsyncResource } from 'node:async_hooks';
import { CancellationError } from '../../errors.js';
import { isThenable } from '../../futures/thenable.js';
import { contexts } from '../../tasks/task-context.js';
import { inSpan } from '../../telemetry/spans/in-span.js';
import type { Callable } from '../loader.js';
import { Entry } from './entry.js';
import { ForkNode, fork, Phase, pushYoung, type SlowPaths, switchTo } from './fork.js';
import { asIfStolen } from './loan.js';
import type { ForkJoinThread } from './thread.js';
import { Tree } from './tree.js';
import type { TreeWorker } from './tree-worker.js';
import { markRead } from './unjoined.js';
import { mayLookOutside } from './views.js';

/** With `traceForks`, each thread gives a span to at most this many forks of one tree. */
const MOST_TRACED_FORKS = 1000;
/** Async recursion grows the heap rather than the stack, so it needs a limit of its own. */
const MOST_ASYNC_FORKS = 250_000;

/** Forks and joins that are more than a push or a pop. */
export class ForkOperations implements SlowPaths {
  readonly #thread: ForkJoinThread;
  readonly #worker: TreeWorker;
  readonly #isPlain: boolean;
  readonly #cancelled = new WeakSet<ForkNode>();
  #traced = { serial: 0, forks: 0 };

  constructor(thread: ForkJoinThread, worker: TreeWorker) {
    this.#thread = thread;
    this.#worker = worker;
    this.#isPlain = !thread.options.copyArguments && !thread.options.traceForks;
  }

  fork(fn: unknown, args: unknown[]): ForkNode {
    const { tree, offers } = this.#worker;
    if (!tree || isLeftOver(tree)) {
      throw new Error('fork() was called outside a task: in a setup task, or after its task had ended.');
    }
    if (tree.running > MOST_ASYNC_FORKS) {
      throw new RangeError(`${MOST_ASYNC_FORKS} async forks are in progress on one thread. Does the recursion end?`);
    }
    const exportName = tree.exportNameOf(fn);
    if (this.#isPlain && offers.hasSeen(fn) && switchTo(fn)) return fork(fn as Callable, ...args);
    tree.throwIfStopped();
    const node = this.#isPlain ? pushYoung(fn as Callable, args) : this.#wrap(tree, fn as Callable, exportName, args);
    this.#thread.workers.countForks(this.#thread.index, 1);
    // It may never be joined, and the task that made it may go on to wait for something else.
    this.#worker.stepSoon();
    offers.look(tree, this.#isPlain ? fn : undefined);
    return node;
  }

  join(node: ForkNode): unknown {
    const entry = this.#entryOf(node);
    if (entry && !entry.isPending) {
      const { deque, joiner, offers } = this.#worker;
      const tree = this.#tree();
      tree.throwIfStopped();
      if (deque.take(entry)) {
        offers.review(tree);
        joiner.run(tree, entry);
      } else {
        joiner.waitFor(tree, entry);
      }
    }
    // An async fork that failed has a promise as its value, and only the use of that reads the failure.
    if (node.phase === Phase.Succeeded) return node.value;
    if (node.phase === Phase.Failed) {
      markRead(node);
      throw node.value;
    }
    if (node.phase === Phase.Running) throw new Error('A fork was joined from within itself, which could never end.');
    this.#worker.stepSoon();
    return entry?.promise();
  }

  returned(node: ForkNode, result: object | null): unknown {
    return isThenable(result) ? this.#follow(node, result) : result;
  }

  promise(node: ForkNode): Promise<unknown> {
    const entry = this.#entryOf(node);
    markRead(node);
    // One that is on the stack has left it by the time that a microtask runs.
    if (!entry) return Promise.resolve().then(() => this.join(node));
    if (!this.#worker.tree) return Promise.reject(endedError());
    this.#worker.await(entry);
    return entry.promise();
  }

  cancel(node: ForkNode): boolean {
    const entry = this.#hasEnded(node) ? undefined : this.#entryOf(node);
    if (entry) {
      this.#cancelled.add(node);
      this.#worker.deque.take(entry);
      entry.settle(false, new CancellationError('The fork was cancelled.'), false);
    }
    markRead(node);
    return this.#cancelled.has(node);
  }

  tryUnfork(node: ForkNode): boolean {
    const entry = this.#entryOf(node);
    return entry?.list !== undefined && this.#worker.deque.take(entry);
  }

  isDone(node: ForkNode): boolean {
    if (this.#hasEnded(node)) return true;
    // The caller may go on asking until the answer is yes, so it counts as waiting.
    const { tree, deque, offers } = this.#worker;
    if (tree?.isStopped) deque.abandon(tree);
    else if (tree) offers.offerAll(tree);
    return node.phase >= Phase.Succeeded;
  }

  /** Gives an async fork that ran on the fast path the entry that it would have had on the slow one. */
  #follow(node: ForkNode, result: PromiseLike<unknown>): Promise<unknown> {
    const entry = new Entry(node, '', undefined);
    this.#worker.joiner.follow(this.#tree(), entry, result);
    return entry.promise();
  }

  #hasEnded(node: ForkNode): boolean {
    const { tree, deque } = this.#worker;
    if (node.phase === Phase.Tracked && tree) deque.collect(tree, node.link as Entry);
    return node.phase >= Phase.Succeeded;
  }

  /** The entry of a fork that is neither done nor on the stack. */
  #entryOf(node: ForkNode): Entry | undefined {
    if (node.phase < Phase.Tracked) this.#worker.deque.age(this.#tree());
    return node.phase === Phase.Tracked ? (node.link as Entry) : undefined;
  }

  #tree(): Tree {
    if (this.#worker.tree) return this.#worker.tree;
    throw endedError();
  }

  /** A fork for the modes that check or trace every one. */
  #wrap(tree: Tree, fn: Callable, exportName: string, args: unknown[]): ForkNode {
    const { copyArguments, traceForks } = this.#thread.options;
    let call = fn;
    if (traceForks && tree.carrier !== undefined && this.#mayTrace(tree)) {
      const name = `${tree.rootFunction.moduleName}.${exportName}`;
      call = AsyncResource.bind((...given) => inSpan(name, { 'code.function.name': name }, () => fn(...given)));
    }
    if (copyArguments && !mayLookOutside(fn, args)) call = asIfStolen(exportName, call, args);
    const node = new ForkNode(call, args, undefined, Phase.YoungWithList);
    return new Entry(node, exportName, this.#worker.deque.unoffered).node;
  }

  #mayTrace({ serial }: Tree): boolean {
    if (this.#traced.serial !== serial) this.#traced = { serial, forks: 0 };
    return ++this.#traced.forks <= MOST_TRACED_FORKS;
  }
}

/** Whether the running code is what an earlier task left behind, such as a timer, rather than part of `tree`. */
function isLeftOver(tree: Tree): boolean {
  const context = contexts.getStore();
  return context instanceof Tree && context.serial !== tree.serial;
}

function endedError(): Error {
  return new Error('A fork was used after its task had ended.');
}
