import { threadId } from 'node:worker_threads';
import type { WorkerLostError } from '../../errors.js';
import type { BackendOwner } from '../../executor/backend.js';
import type { Terms } from '../../executor/job.js';
import type { Future } from '../../futures/future.js';
import { now } from '../../support/clock.js';
import { acrossCopies } from '../../support/copies.js';
import type { Task } from '../../tasks/task.js';
import type { ForkJoinThreadFacts, PinFacts, RunningFacts } from '../../telemetry/facts.js';
import { unpack } from '../../transport/codec/parcel.js';
import { Deque } from '../../transport/deque.js';
import type { Boot, ForkJoinBoot, FromWorker } from '../../transport/messages.js';
import { treeOf, WorkerTable } from '../../transport/worker-table.js';
import type { PoolThread } from '../threads/pool-thread.js';
import { type Ring, RingJob } from '../threads/ring-job.js';
import { ThreadBackend } from '../threads/thread-backend.js';
import { ignoredInterrupt } from '../workers/pool-worker.js';
import type { PoolSettings } from '../workers/settings.js';
import { Spares } from './spares.js';
import { Trees } from './trees.js';

/** Room for threads that are stuck in native code and so keep their place. */
const EXTRA_PLACES = 8;
const channels = acrossCopies('forkJoinChannels', () => ({ count: 0 }));

export interface TreeSettings extends Pick<ForkJoinBoot, 'asyncMode' | 'copyArguments' | 'traceForks'> {
  readonly parallelism: number;
  readonly maxSpareThreads: number;
}

/** The task at the root of a tree. */
class RootJob extends RingJob {
  readonly #trees: Trees;

  constructor(ring: Ring, trees: Trees, task: Task, future: Future<unknown>, terms: Terms) {
    super(ring, task, future, terms);
    this.#trees = trees;
  }

  override conclude(succeeded: boolean): void {
    super.conclude(succeeded);
    if (this.startedAt > 0) this.#trees.conclude(this, succeeded);
  }

  override afterLastWork(callback: () => void): void {
    if (this.startedAt > 0) this.#trees.whenOver(treeOf(this.ticket), this, callback);
    else callback();
  }
}

/** The main thread's part in fork/join. It has none in stealing: it stops trees, and clears up after dead threads. */
export class ForkJoinBackend extends ThreadBackend {
  readonly #table: WorkerTable;
  readonly #trees: Trees;
  readonly #deques: Deque[];
  readonly #boot: ForkJoinBoot;
  readonly #spares: Spares;
  /** The shared buffers that each thread has made and offered in forks. */
  readonly #shared = new Map<PoolThread, Set<number>>();
  #pin: PinFacts | undefined;

  constructor(owner: BackendOwner, settings: PoolSettings, { parallelism, maxSpareThreads, ...modes }: TreeSettings) {
    super(owner, settings);
    const capacity = parallelism + maxSpareThreads + EXTRA_PLACES;
    const deques = Deque.allocate(capacity);
    this.#table = WorkerTable.create(capacity);
    this.#trees = new Trees(this.#table, this.interrupter, settings);
    this.#deques = Deque.openAll(deques, capacity);
    this.#boot = { ...modes, workers: this.#table.buffer, deques, channel: `forkline/${threadId}/${++channels.count}` };
    this.#spares = new Spares(this, this.#table, parallelism, maxSpareThreads);
    const { counts, threads } = this.view;
    this.view.forkJoin = () => ({ parallelism, threads: this.#places(), pin: this.#pin });
    this.view.counts = () => ({ ...counts(), ...this.#totals() });
    this.view.threads = () =>
      threads().map((facts) => ({ ...facts, running: this.#running(facts.index) ?? facts.running }));
  }

  override get isBusy(): boolean {
    return super.isBusy || this.#table.isAnyoneWorking();
  }

  override createJob(task: Task, future: Future<unknown>, terms: Terms): RingJob {
    return new RootJob(this, this.#trees, task, future, terms);
  }

  override interrupt(job: RingJob): void {
    if (this.interrupter.ask(job)) this.#trees.interrupt(treeOf(job.ticket), job, ignoredInterrupt(job, this.settings));
  }

  /** Also reaches forks that have outlived their root. */
  interruptAll(): void {
    for (const { index } of this.workers.all) this.#trees.interrupt(this.#table.tree(index));
  }

  override boot(index: number): Partial<Boot> {
    if (index >= this.#table.capacity) throw new Error('too many threads of this pool are stuck in native code');
    this.#table.admit(index);
    return { forkJoin: this.#boot };
  }

  override expectsWork(): boolean {
    return this.isBusy;
  }

  isReserved(ticket: number): boolean {
    return this.#table.isLive(treeOf(ticket));
  }

  override message(thread: PoolThread, message: FromWorker): void {
    if (message.type === 'blocked') {
      this.#spares.blocked();
    } else if (message.type === 'share') {
      this.#shared.set(thread, (this.#shared.get(thread) ?? new Set<number>()).add(message.id));
      this.catalog.retain(new Map([[message.id, message.buffer]]));
    } else if (message.type === 'forget') {
      this.#releaseShared(thread);
    } else if (message.type === 'fork-failed') {
      this.settings.reportError(unpack(message.error));
    } else if (message.type === 'fork-pinned') {
      this.#pin = { exportName: message.exportName, reason: message.reason, at: now() };
    } else {
      super.message(thread, message);
    }
  }

  override terminating(thread: PoolThread): void {
    super.terminating(thread);
    this.#table.signal(thread.index);
  }

  /** Forks do not start threads, so a task that came while one was retiring would go without it. */
  override workerRemoved(thread: PoolThread): void {
    if (thread.wasRetired && (this.size > 0 || this.#table.isAnyoneWorking())) this.supervisor.prestart();
    super.workerRemoved(thread);
  }

  protected override failJobsOf(thread: PoolThread, error: WorkerLostError): RingJob[] {
    const { index } = thread;
    const tree = this.#table.tree(index);
    const root = this.#rootOf(tree);
    if (root) this.owner.fail(root, error);
    this.#trees.interrupt(tree);
    this.#deques[index].clearOffers();
    if (tree !== 0) for (const deque of this.#deques.slice(0, this.#table.size)) deque.clearThief(index);
    this.#table.evict(index);
    this.#releaseShared(thread);
    root?.tracing?.threadLost(thread.threadId);
    const lost = super.failJobsOf(thread, error);
    return root && !lost.includes(root) ? [...lost, root] : lost;
  }

  protected override mayBeStolenFrom(): boolean {
    return this.#table.isAnyoneWorking();
  }

  /** What the thread works on, which need not be a job that it claimed itself. */
  #running(index: number): RunningFacts[] | undefined {
    const task = this.#rootOf(this.#table.tree(index));
    return task?.startedAt ? [{ task, waitingOn: this.#table.label(index) }] : undefined;
  }

  /** It lists each place that has had a thread, so that the totals never fall. An empty place has the id -1. */
  #places(): ForkJoinThreadFacts[] {
    return Array.from({ length: this.#table.size }, (_, index) => {
      const { dequeDepth, ...counts } = this.#table.counts(index);
      const depth = dequeDepth + this.#deques[index].countOffered();
      return { threadId: this.workers.at(index)?.threadId ?? -1, index, dequeDepth: depth, ...counts };
    });
  }

  #totals(): { forks: number; steals: number } {
    const places = this.#places();
    return {
      forks: places.reduce((sum, place) => sum + place.forks, 0),
      steals: places.flatMap((place) => place.stealsFrom).reduce((sum, steals) => sum + steals, 0),
    };
  }

  #rootOf(tree: number): RingJob | undefined {
    return tree === 0 ? undefined : this.occupants.find((job) => job && treeOf(job.ticket) === tree);
  }

  #releaseShared(thread: PoolThread): void {
    this.catalog.release(this.#shared.get(thread) ?? []);
    this.#shared.delete(thread);
  }
}
