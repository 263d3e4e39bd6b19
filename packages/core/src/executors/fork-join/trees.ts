import { threadId } from 'node:worker_threads';
import { InterruptedError, type WorkerLostError } from '../../errors.js';
import { Alarm } from '../../support/alarm.js';
import { singleton } from '../../support/singleton.js';
import type { ForkJoinThreadFacts, RunningFacts } from '../../telemetry/facts.js';
import { Crew, Stop, treeOf } from '../../transport/crew.js';
import { Deque } from '../../transport/deque.js';
import type { ForkJoinBoot, FromWorker } from '../../transport/messages.js';
import type { Engine } from '../pool/engine.js';
import type { PoolExtension } from '../pool/extension.js';
import type { Job } from '../pool/job.js';
import type { PoolThread } from '../pool/pool-thread.js';
import { Spares } from './spares.js';

/** Room for threads that are stuck in native code and so keep their place. */
const EXTRA_PLACES = 8;
const channels = singleton('forkJoinChannels', () => ({ count: 0 }));

export interface TreeSettings extends Pick<ForkJoinBoot, 'asyncMode' | 'copyArguments' | 'traceForks'> {
  readonly parallelism: number;
  readonly maxSpareThreads: number;
}

/** The main thread's part in fork/join. It has none in stealing: it stops trees, and clears up after dead threads. */
export class Trees implements PoolExtension {
  readonly #engine: Engine;
  readonly #crew: Crew;
  readonly #deques: Deque[];
  readonly #boot: ForkJoinBoot;
  readonly #spares: Spares;
  /** The shared buffers that each thread has made and offered in forks. */
  readonly #shared = new Map<PoolThread, Set<number>>();

  constructor(engine: Engine, { parallelism, maxSpareThreads, ...modes }: TreeSettings) {
    const capacity = parallelism + maxSpareThreads + EXTRA_PLACES;
    const deques = Deque.allocate(capacity);
    this.#engine = engine;
    this.#crew = Crew.create(capacity);
    this.#deques = Deque.openAll(deques, capacity);
    this.#boot = { ...modes, crew: this.#crew.buffer, deques, channel: `forkline/${threadId}/${++channels.count}` };
    this.#spares = new Spares(engine, parallelism, maxSpareThreads);
  }

  boot(index: number): object {
    if (index >= this.#crew.capacity) throw new Error('too many threads of this pool are stuck in native code');
    this.#crew.admit(index);
    return { forkJoin: this.#boot };
  }

  isBusy(): boolean {
    return this.#crew.isAnyoneWorking();
  }

  /** Makes the forks and joins of the job's tree throw. */
  cancel(job: Job): void {
    this.#crew.stop(treeOf(job.future._serial), Stop.Cancelled);
  }

  interrupted(job: Job): void {
    this.#interrupt(treeOf(job.future._serial), () => this.#engine.interrupter.ignoredBy(job));
  }

  /** Also reaches forks that have outlived their root. */
  interruptAll(): void {
    for (const thread of this.#engine.supervisor.threads) this.#interrupt(this.#crew.tree(thread.index));
  }

  message(thread: PoolThread, message: FromWorker): void {
    const { catalog } = this.#engine;
    if (message.type === 'blocked') {
      this.#spares.change(thread, message.change);
    } else if (message.type === 'share') {
      this.#shared.set(thread, (this.#shared.get(thread) ?? new Set<number>()).add(message.id));
      catalog.retain(new Map([[message.id, message.buffer]]));
    } else if (message.type === 'forget') {
      this.#releaseShared(thread);
    }
  }

  threadEnded(thread: PoolThread, error: WorkerLostError): Job[] {
    const tree = this.#crew.tree(thread.index);
    const job = this.#rootOf(tree);
    job?.collectReports();
    job?.future._settle('failed', error, true);
    this.#interrupt(tree);
    this.#deques[thread.index].clearOffers();
    if (tree !== 0) for (const deque of this.#deques.slice(0, this.#crew.size)) deque.clearThief(thread.index);
    this.#crew.evict(thread.index);
    this.#releaseShared(thread);
    this.#spares.change(thread, -Infinity);
    return job ? [job] : [];
  }

  running(thread: PoolThread): RunningFacts[] | undefined {
    const task = this.#rootOf(this.#crew.tree(thread.index));
    if (!task?.startedAt) return undefined;
    return [{ task, interruptedAt: task.extras?.interruptedAt ?? 0, waitingOn: this.#crew.label(thread.index) }];
  }

  /** One for each place that has had a thread, so that the totals never fall. An empty place has the id -1. */
  threads(): ForkJoinThreadFacts[] {
    return Array.from({ length: this.#crew.size }, (_, index) => {
      const { dequeDepth, ...counts } = this.#crew.counts(index);
      const depth = dequeDepth + this.#deques[index].countOffered();
      return { threadId: this.#engine.supervisor.at(index)?.threadId ?? -1, index, dequeDepth: depth, ...counts };
    });
  }

  #rootOf(tree: number): Job | undefined {
    return tree === 0
      ? undefined
      : this.#engine.dispatcher.jobs.find((job) => job && treeOf(job.future._serial) === tree);
  }

  #releaseShared(thread: PoolThread): void {
    this.#engine.catalog.release(this.#shared.get(thread) ?? []);
    this.#shared.delete(thread);
  }

  /** Interrupts every thread of the tree, and terminates those that are still in it after the grace period. */
  #interrupt(tree: number, cause = (): Error => new InterruptedError('a fork ignored its interrupt.')): void {
    if (tree === 0) return;
    const { supervisor, settings } = this.#engine;
    this.#crew.stop(tree, Stop.Cancelled | Stop.Interrupted);
    new Alarm(settings.interruptGraceMs, () => {
      for (const thread of supervisor.threads) {
        if (this.#crew.mark(thread.index, tree, Stop.Doomed)) supervisor.kill(thread, cause());
      }
    }).unref();
  }
}
