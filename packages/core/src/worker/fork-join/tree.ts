import { basename } from 'node:path';
import { CancellationError, type ErrorClass, registerError } from '../../errors.js';
import { show } from '../../support/checks.js';
import { isChunk, type TaskFunction } from '../../tasks/task.js';
import { ensureRoomForRegExp } from '../../transport/codec/stack.js';
import { type Root, Stop } from '../../transport/worker-table.js';
import { type Callable, loadedModule, type ModuleFunctions } from '../loader.js';
import { SlotContext } from '../slot-context.js';
import type { ForkJoinThread } from './thread.js';
import { forgetFailures, reportFailures } from './unjoined.js';

interface Exports {
  readonly names: Map<unknown, string>;
  readonly errorClasses: ErrorClass[];
}

const exportsByModule = new WeakMap<ModuleFunctions, Exports>();

/** Also registers the module's error classes, so that they cross at a join. Another module's may have taken their names. */
function openExports(functions: ModuleFunctions): Map<unknown, string> {
  let known = exportsByModule.get(functions);
  if (!known) {
    known = {
      names: new Map([...functions].map(([name, fn]) => [fn, name])),
      errorClasses: [...functions.values()].filter((fn) => fn.prototype instanceof Error) as never[],
    };
    exportsByModule.set(functions, known);
  }
  for (const errorClass of known.errorClasses) registerError(errorClass);
  return known.names;
}

/** This thread's stay in one tree, and the context of all that it runs there: a subtask sees the root as its task. */
export class Tree extends SlotContext {
  /** What the tree word holds while nobody has stopped the tree. */
  readonly liveWord: number;
  /** The trace carrier that this thread came in with. */
  carrier: unknown;
  /** Calls in progress that the thread must see to their end: the root, stolen forks and async forks. */
  running = 0;
  hasLeft = false;
  readonly #thread: ForkJoinThread;
  readonly #functionId: number;
  readonly #beforeWait: (tree: Tree) => void;
  #names: Map<unknown, string> | undefined;

  constructor(thread: ForkJoinThread, root: Root, beforeWait: (tree: Tree) => void) {
    super(thread, root.slot, root.serial);
    this.#thread = thread;
    this.#functionId = root.functionId;
    this.#beforeWait = beforeWait;
    this.liveWord = root.tree;
  }

  get rootFunction(): TaskFunction {
    return this.#thread.link.functionOf(this.#functionId);
  }

  get isStopped(): boolean {
    return this.#thread.workers.treeWord(this.#thread.index) !== this.liveWord;
  }

  /** Throws what forks and joins throw once the tree has been stopped. */
  throwIfStopped(): void {
    if (this.isStopped) throw this.stopError();
  }

  /** Call when the root has failed. The main thread would do it too, but only after more forks had started. */
  cancel(): void {
    this.#thread.workers.stop(this.liveWord, Stop.Cancelled);
  }

  stopError(): unknown {
    if (this.isInterrupted()) return this.signal.reason;
    return new CancellationError(`Task ${this.id} was cancelled or has failed, and its forks with it.`);
  }

  /** The name under which the root's module exports `fn`. Throws if it does not. */
  exportNameOf(fn: unknown): string {
    this.#names ??= openExports(this.#functions());
    const name = this.#names.get(fn);
    if (name !== undefined) return name;
    if (isChunk(this.rootFunction)) {
      throw new TypeError('fork() cannot be used in a function of forkline/parallel. Call the function instead.');
    }
    ensureRoomForRegExp();
    const what = typeof fn === 'function' ? `"${fn.name || 'an anonymous function'}"` : show(fn);
    throw new TypeError(
      `fork() needs a function that ${basename(this.rootFunction.path)} exports, so that another thread can find it, ` +
        `but it got ${what}. Export or re-export it there.`,
    );
  }

  exportNamed(name: string): Callable {
    this.#names ??= openExports(this.#functions());
    return this.#functions().get(name) as Callable;
  }

  /** Forks of the root may still be running here, so what the tree holds is let go only in {@link leave}. */
  override end(): void {
    this.ended = true;
  }

  leave(): void {
    const { isStopped } = this;
    // A task that threw has told of a failure. One that timed out may have waited in vain for a fork that failed.
    if (!isStopped || this.isInterrupted()) reportFailures(this.#thread.link);
    forgetFailures();
    super.end(!isStopped);
    this.hasLeft = true;
  }

  override setWaitingOn(what: string | undefined): void {
    if (this.hasLeft) return;
    if (what !== undefined) this.#beforeWait(this);
    this.#thread.workers.setLabel(this.#thread.index, what);
  }

  protected override interruptRequested(): boolean {
    return !this.hasLeft && (this.#thread.workers.treeWord(this.#thread.index) & Stop.Interrupted) !== 0;
  }

  #functions(): ModuleFunctions {
    return loadedModule(this.rootFunction.path) ?? new Map();
  }
}
