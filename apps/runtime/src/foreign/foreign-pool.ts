import { basename } from 'node:path';
import type { Worker } from 'node:worker_threads';
import type { ExecutorService, ExecutorStats } from '@forkline/core';
import {
  type ExecutorProbe,
  Meters,
  Registration,
  type SizingFacts,
  type TaskFacts,
  type ThreadFacts,
} from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import type { ForeignView } from '@forkline/facts';
import type { ForeignThread } from './foreign-thread.js';
import type { Library, Pool, PoolReading } from './libraries.js';
import type { Maker } from './maker.js';
import { TaskLedger } from './task-ledger.js';

/** Not by its class, as another copy of Forkline may have made it. */
export const isForeign = (probe: ExecutorProbe): probe is ForeignPool => 'foreign' in probe;

function nameOf({ library, place, file }: Maker): string {
  return library ?? (place ? `${basename(place.shortUrl)}:${place.line}` : file ? 'workers' : 'earlier-workers');
}

/** Threads that belong together, as a read-only executor: those of one pool, or else those that one line made. */
export class ForeignPool implements ExecutorProbe {
  readonly meters = new Meters();
  readonly members = new Set<ForeignThread>();
  readonly maker: Maker;
  readonly registration: Registration;
  /** Observers only ask whether it is shut down, and it offers them no control. */
  readonly executor = { isShutdown: () => false } as ExecutorService;
  /** The library's own object, once that has been seen. */
  source: { library: Library; pool: Pool } | undefined;
  ledger: TaskLedger | undefined;
  /** When it last had a thread or a task. */
  usedAt = now();
  #largest = 0;

  constructor(maker: Maker) {
    this.maker = maker;
    this.registration = new Registration(nameOf(maker), this);
  }

  add(thread: ForeignThread): void {
    const taken = new Set(Array.from(this.members, ({ index }) => index));
    for (thread.index = 0; taken.has(thread.index); ) thread.index++;
    this.#largest = Math.max(this.#largest, this.members.add(thread).size);
  }

  followTasks(threadOf: (worker: Worker | undefined) => ForeignThread | undefined): TaskLedger {
    this.ledger ??= new TaskLedger({ registration: this.registration, read: () => this.#read(), threadOf });
    return this.ledger;
  }

  stats(): ExecutorStats {
    const threads = this.threads();
    const { submitted, succeeded, failed, cancelled, rejected, threadRestarts } = this.meters;
    return {
      name: this.registration.label,
      kind: 'thread-pool',
      poolSize: threads.length,
      largestPoolSize: this.#largest,
      activeThreads: threads.filter(({ state }) => state === 'busy').length,
      queued: Math.max(this.ledger?.queued.size ?? 0, this.#read().queued ?? 0),
      running: this.ledger?.running.size ?? 0,
      ...{ submitted, succeeded, failed, cancelled, rejected, threadRestarts },
      ...{ scheduled: 0, forks: 0, steals: 0 },
    };
  }

  sizing(): SizingFacts {
    const { minThreads, maxThreads, tasksPerThread, idleMs, maxQueue = Infinity, queued = 0 } = this.#read();
    return {
      coreThreads: minThreads ?? 0,
      maxThreads: maxThreads || this.#largest,
      tasksPerThread: tasksPerThread ?? 1,
      keepAliveMs: idleMs ?? 0,
      queueCapacity: maxQueue,
      queueRemaining: Math.max(maxQueue - queued, 0),
      interruptGraceMs: 0,
      paused: false,
      resizable: false,
    };
  }

  threads(): ThreadFacts[] {
    const members = [...this.members];
    const threads = (): ThreadFacts[] => members.map((thread) => thread.facts(this.ledger !== undefined));
    this.ledger?.sweep(() => threads().every(({ state }) => state === 'idle') && members.some((it) => it.hasWorked));
    return threads();
  }

  *unsettled(): Iterable<TaskFacts> {
    yield* this.ledger?.running.values() ?? [];
    yield* this.ledger?.queued.values() ?? [];
  }

  takePeaks(): { queued: number; activeThreads: number } {
    return this.ledger?.takePeaks() ?? { queued: 0, activeThreads: 0 };
  }

  sees(part: 'tasks' | 'pool'): boolean {
    return (part === 'tasks' ? this.ledger : this.source) !== undefined;
  }

  foreign(): ForeignView {
    const { library, place, file } = this.maker;
    // A thread of a pool whose tasks are seen may be in one that began before the monitor.
    const restless = [...this.members].filter(({ restlessSince, running }) => restlessSince > 0 && running.size === 0);
    return {
      library: this.source?.library.name ?? library,
      madeAt: place,
      seesTasks: this.ledger !== undefined,
      isEarlier: file === '' || [...this.members].some(({ maker }) => maker.file === ''),
      restless: restless.map(({ threadId, restlessSince }) => ({ threadId, ms: now() - restlessSince })),
    };
  }

  #read(): PoolReading {
    return this.source?.library.read(this.source.pool) ?? {};
  }
}
