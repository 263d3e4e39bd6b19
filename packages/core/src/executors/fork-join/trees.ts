import { threadId } from 'node:worker_threads';
import { InterruptedError, TimeoutError, type WorkerLostError } from '../../errors.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { acrossCopies } from '../../support/copies.js';
import type { ForkJoinThreadFacts, RunningFacts } from '../../telemetry/facts.js';
import { unpack } from '../../transport/codec/parcel.js';
import { Deque } from '../../transport/deque.js';
import type { ForkJoinBoot, FromWorker } from '../../transport/messages.js';
import { Stop, treeOf, WorkerTable } from '../../transport/worker-table.js';
import { type Job, Place } from '../pool/job.js';
import type { PluginHost, PoolPlugin } from '../pool/plugin.js';
import type { PoolThread } from '../pool/pool-thread.js';
import { Spares } from './spares.js';

/** Room for threads that are stuck in native code and so keep their place. */
const EXTRA_PLACES = 8;
const LONGEST_PAUSE_MS = 50;
const channels = acrossCopies('forkJoinChannels', () => ({ count: 0 }));

export interface TreeSettings extends Pick<ForkJoinBoot, 'asyncMode' | 'copyArguments' | 'traceForks'> {
  readonly parallelism: number;
  readonly maxSpareThreads: number;
}

/** The main thread's part in fork/join. It has none in stealing: it stops trees, and clears up after dead threads. */
export class Trees implements PoolPlugin {
  readonly #host: PluginHost;
  readonly #workers: WorkerTable;
  readonly #deques: Deque[];
  readonly #boot: ForkJoinBoot;
  readonly #parallelism: number;
  readonly #spares: Spares;
  /** The shared buffers that each thread has made and offered in forks. */
  readonly #shared = new Map<PoolThread, Set<number>>();

  constructor(host: PluginHost, { parallelism, maxSpareThreads, ...modes }: TreeSettings) {
    const capacity = parallelism + maxSpareThreads + EXTRA_PLACES;
    const deques = Deque.allocate(capacity);
    this.#host = host;
    this.#workers = WorkerTable.create(capacity);
    this.#deques = Deque.openAll(deques, capacity);
    this.#boot = {
      ...modes,
      workers: this.#workers.buffer,
      deques,
      channel: `forkline/${threadId}/${++channels.count}`,
    };
    this.#parallelism = parallelism;
    this.#spares = new Spares(host, this.#workers, parallelism, maxSpareThreads);
  }

  boot(index: number): object {
    if (index >= this.#workers.capacity) throw new Error('too many threads of this pool are stuck in native code');
    this.#workers.admit(index);
    return { forkJoin: this.#boot };
  }

  isBusy(): boolean {
    return this.#workers.isAnyoneWorking();
  }

  expectsWork(): boolean {
    return this.#host.dispatcher.size > 0 || this.isBusy();
  }

  isReserved(ticket: number): boolean {
    return this.#workers.isLive(treeOf(ticket));
  }

  /** Forks do not start threads, so a task that came while one was retiring would go without it. */
  threadRetired(): void {
    if (this.expectsWork()) this.#host.supervisor.prestart();
  }

  /** After a failure, the forks and joins of the job's tree throw. Forks that go on stay under the job's timeout. */
  settled(job: Job, succeeded: boolean): void {
    const tree = treeOf(job.ticket);
    if (!succeeded) this.#workers.stop(tree, Stop.Cancelled);
    if (job.timeoutMs === undefined || !this.#workers.isLive(tree)) return;
    const timeout = new Alarm(job.startedAt + job.timeoutMs - now(), () => {
      if (job.extras?.interruptedAt !== undefined || !this.#workers.isLive(tree)) return;
      this.#interrupt(tree);
      if (!succeeded) return;
      const message = `A fork that ${job.title} never joined ran past the task's timeoutMs of ${job.timeoutMs} ms.`;
      this.#host.settings.reportError(new TimeoutError(message), job.task);
    }).unref();
    this.#whenOver(tree, undefined, () => timeout.cancel());
  }

  interrupt(job: Job, cause: () => Error): void {
    this.#interrupt(treeOf(job.ticket), job, cause);
  }

  afterForks(job: Job, callback: () => void): void {
    this.#whenOver(treeOf(job.ticket), job, callback);
  }

  /** Also reaches forks that have outlived their root. */
  interruptAll(): void {
    for (const thread of this.#host.threads.all) this.#interrupt(this.#workers.tree(thread.index));
  }

  message(thread: PoolThread, message: FromWorker): void {
    const { catalog } = this.#host;
    if (message.type === 'blocked') {
      this.#spares.blocked();
    } else if (message.type === 'fork-failed') {
      this.#host.settings.reportError(unpack(message.error));
    } else if (message.type === 'share') {
      this.#shared.set(thread, (this.#shared.get(thread) ?? new Set<number>()).add(message.id));
      catalog.retain(new Map([[message.id, message.buffer]]));
    } else if (message.type === 'forget') {
      this.#releaseShared(thread);
    }
  }

  endWaits(thread: PoolThread): void {
    this.#workers.signal(thread.index);
  }

  threadEnded(thread: PoolThread, error: WorkerLostError): Job | undefined {
    const tree = this.#workers.tree(thread.index);
    const job = this.#rootOf(tree);
    job?.collectReports();
    job?.future._settle('failed', error, true);
    this.#interrupt(tree);
    this.#deques[thread.index].clearOffers();
    if (tree !== 0) for (const deque of this.#deques.slice(0, this.#workers.size)) deque.clearThief(thread.index);
    this.#workers.evict(thread.index);
    this.#releaseShared(thread);
    return job;
  }

  running(thread: PoolThread): RunningFacts[] | undefined {
    const task = this.#rootOf(this.#workers.tree(thread.index));
    if (!task?.startedAt) return undefined;
    return [{ task, waitingOn: this.#workers.label(thread.index) }];
  }

  /** It lists each place that has had a thread, so that the totals never fall. An empty place has the id -1. */
  forkJoin(): { parallelism: number; threads: ForkJoinThreadFacts[] } {
    const threads = Array.from({ length: this.#workers.size }, (_, index) => {
      const { dequeDepth, ...counts } = this.#workers.counts(index);
      const depth = dequeDepth + this.#deques[index].countOffered();
      return { threadId: this.#host.threads.at(index)?.threadId ?? -1, index, dequeDepth: depth, ...counts };
    });
    return { parallelism: this.#parallelism, threads };
  }

  #rootOf(tree: number): Job | undefined {
    return tree === 0 ? undefined : this.#host.dispatcher.jobs.find((job) => job && treeOf(job.ticket) === tree);
  }

  #releaseShared(thread: PoolThread): void {
    this.#host.catalog.release(this.#shared.get(thread) ?? []);
    this.#shared.delete(thread);
  }

  /** Interrupts every thread of the tree, and terminates those that are still in it after the grace period. */
  #interrupt(
    tree: number,
    root?: Job,
    cause = (): Error => new InterruptedError('a fork ignored its interrupt.'),
  ): void {
    if (tree === 0) return;
    this.#workers.stop(tree, Stop.Cancelled | Stop.Interrupted);
    const mark = (index: number): boolean => this.#workers.mark(index, tree, Stop.Terminating);
    const grace = this.#host.interrupter.terminateAfterGrace(mark, cause);
    this.#whenOver(tree, root, () => grace.cancel());
  }

  /** Threads leave a tree without telling anybody, so this has to look. One that has claimed `root` may yet enter it. */
  #whenOver(tree: number, root: Job | undefined, callback: () => void, pauseMs = 1): void {
    if (root?.place !== Place.Ring && !this.#workers.isLive(tree)) callback();
    else new Alarm(pauseMs, () => this.#whenOver(tree, root, callback, Math.min(2 * pauseMs, LONGEST_PAUSE_MS)));
  }
}
