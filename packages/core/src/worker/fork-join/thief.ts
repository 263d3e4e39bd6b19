import { isThenable } from '../../futures/thenable.js';
import { now } from '../../support/clock.js';
import { inSpan } from '../../telemetry/spans/in-span.js';
import { decode } from '../../transport/codec/decoder.js';
import { Encoder } from '../../transport/codec/encoder.js';
import { encodeOutcome, parcelFrom } from '../../transport/codec/parcel.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import { CELL_PAYLOAD_BYTES, CellState, ResultFlag } from '../../transport/deque.js';
import { type Root, Stop } from '../../transport/worker-table.js';
import { loadedModule, loadModule } from '../loader.js';
import { runAsTask } from '../task-scope.js';
import { becomeBusy } from '../thread.js';
import { runTraced } from '../tracing.js';
import { Loan, SAME_CLASS, thrownAcross } from './loan.js';
import { isCopied } from './object-graph.js';
import type { ForkJoinThread } from './thread.js';
import type { Tree } from './tree.js';

/** A fork on offer that this thread is able to run. */
export interface Candidate {
  readonly victim: number;
  readonly cell: number;
  readonly word: number;
  readonly root: Root;
  /** Held from the start, as the thread that shared them may withdraw them at any time. */
  readonly buffers: SharedBuffers;
}

export type Offer = [exportName: string, alias: string | undefined, carrier: unknown, ...args: unknown[]];
export const FIRST_ARGUMENT = 3;

export interface ThiefHooks {
  /** Called before a result is handed back. */
  beforeResult(): void;
  /** Called when an async fork has ended, or when a fork that could not be taken may now be. */
  changed(): void;
}

/** Finds forks on other threads' deques, runs them and hands back their results. */
export class Thief {
  readonly #thread: ForkJoinThread;
  readonly #hooks: ThiefHooks;
  /** The last tree whose module this thread has tried to load, by path. */
  readonly #loadAttempts = new Map<string, number>();
  #firstVictim: number;

  constructor(thread: ForkJoinThread, hooks: ThiefHooks) {
    this.#thread = thread;
    this.#hooks = hooks;
    this.#firstVictim = thread.index + 1;
  }

  /** The oldest fork of some other thread: of `tree` if one is given, and from `preferred` if it has any. */
  find(tree: Tree | undefined, preferred: number = this.#firstVictim): Candidate | undefined {
    const { workers, index } = this.#thread;
    const { size } = workers;
    for (let step = 0; step < size; step++) {
      const victim = (preferred + step) % size;
      const candidate = victim === index ? undefined : this.#findOn(victim, tree);
      if (candidate) return candidate;
    }
    return undefined;
  }

  /** Takes the fork and starts it. This thread must be in its tree already. Returns false if another was first. */
  steal(tree: Tree, candidate: Candidate): boolean {
    const { workers, deques, parking, index } = this.#thread;
    const { victim, cell } = candidate;
    const deque = deques[victim];
    if (!deque.steal(cell, candidate.word, index)) return false;
    becomeBusy(this.#thread, now());
    workers.countSteal(index, victim);
    this.#firstVictim = victim;
    const read = (): Offer => decode(deque.region, deque.messageAt(cell), undefined, candidate.buffers) as Offer;
    let result: unknown;
    let loan: Loan | undefined;
    try {
      const message = read();
      const args = message.slice(FIRST_ARGUMENT);
      if (args.some(isCopied)) loan = new Loan(args, read().slice(FIRST_ARGUMENT));
      // A victim gives up its memory only once it is stopped, so if it is not, what was just read is whole.
      if (workers.treeWord(victim) !== tree.liveWord) workers.mark(index, tree.liveWord, Stop.Cancelled);
      tree.throwIfStopped();
      // This fork may be long, so pass the wake-up on first.
      if (this.find(undefined)) parking.wakeOne();
      result = runAsTask(tree, () => this.#call(tree, victim, message));
    } catch (error) {
      this.#handBack(candidate, loan, false, error, 0);
      return true;
    }
    if (isThenable(result)) this.#await(tree, candidate, loan, result);
    else this.#handBack(candidate, loan, true, result, 0);
    return true;
  }

  #call(tree: Tree, victim: number, [exportName, alias, carrier, ...args]: Offer): unknown {
    tree.alias = alias;
    const fn = tree.exportNamed(exportName);
    if (carrier === undefined) return fn(...args);
    tree.carrier ??= carrier;
    const name = `${tree.rootFunction.moduleName}.${exportName}`;
    const attributes = { 'code.function.name': name, 'forkline.fork.stolen': true, 'forkline.fork.victim': victim };
    return runTraced(carrier, tree, () => inSpan(name, attributes, () => fn(...args)));
  }

  #await(tree: Tree, candidate: Candidate, loan: Loan | undefined, result: PromiseLike<unknown>): void {
    this.#thread.deques[candidate.victim].markAsync(candidate.cell, this.#thread.index);
    this.#thread.workers.signal(candidate.victim);
    tree.running++;
    const end = (succeeded: boolean) => (outcome: unknown) => {
      tree.running--;
      this.#handBack(candidate, loan, succeeded, outcome, ResultFlag.WasAsync);
      this.#hooks.changed();
    };
    Promise.resolve(result).then(end(true), end(false));
  }

  #handBack(
    { victim, cell }: Candidate,
    loan: Loan | undefined,
    succeeded: boolean,
    result: unknown,
    givenFlags: number,
  ): void {
    const { workers, deques, peers, index } = this.#thread;
    this.#hooks.beforeResult();
    const encoder = Encoder.take();
    let flags = givenFlags | encodeResult(encoder, loan, succeeded, result);
    if (encoder.length > CELL_PAYLOAD_BYTES || encoder.attachments || encoder.shared) {
      peers.sendResult(victim, cell, parcelFrom(encoder));
      flags |= ResultFlag.InMessage;
    }
    deques[victim].finish(cell, index, flags, encoder);
    encoder.release();
    workers.signal(victim);
  }

  #findOn(victim: number, tree: Tree | undefined): Candidate | undefined {
    const { workers, deques, peers } = this.#thread;
    const deque = deques[victim];
    for (let cell = 0, { top } = deque; cell < top; cell++) {
      const word = deque.word(cell);
      if ((word & CellState.Mask) !== CellState.Offered) continue;
      // Read after the cell's state: if the steal then succeeds, the victim was in this tree all along.
      const root = workers.rootOf(victim);
      const treeWord = workers.treeWord(victim);
      if (treeWord !== (tree?.liveWord ?? root.tree) || !this.#hasModule(root)) return undefined;
      const buffers = deque.buffersOf(cell, peers);
      if (buffers) return { victim, cell, word, root, buffers };
    }
    return undefined;
  }

  /** Starts to load the module if need be. If that fails, this thread leaves the tree to the others. */
  #hasModule(root: Root): boolean {
    const { workers, link, parking } = this.#thread;
    const { path } = link.functionOf(root.functionId);
    if (loadedModule(path)) return true;
    if (this.#loadAttempts.get(path) !== root.serial) {
      this.#loadAttempts.set(path, root.serial);
      // The wake-up ends here for now, and the others may as well load the module at the same time.
      for (let other = 0; other < workers.size; other++) parking.wake(other);
      loadModule(path, false).then(this.#hooks.changed, () => {});
    }
    return false;
  }
}

/** Returns the result's flags. What cannot cross as it is becomes the fork's error. */
function encodeResult(encoder: Encoder, loan: Loan | undefined, succeeded: boolean, outcome: unknown): number {
  try {
    const result = succeeded ? outcome : thrownAcross(outcome);
    const repayment = loan?.repay(result);
    const failed = succeeded ? 0 : ResultFlag.Failed;
    if (repayment?.links) encoder.encode(repayment, 'fork', SAME_CLASS);
    else encoder.encode(result, 'result', SAME_CLASS);
    return repayment?.links ? ResultFlag.Repaid | failed : failed;
  } catch (error) {
    encodeOutcome(encoder, false, error);
    return ResultFlag.Failed;
  }
}
