import type { ExecutorService, ExecutorStats } from '../../futures/executor-service.js';
import { now } from '../../support/clock.js';
import type {
  ExecutorProbe,
  KeyFacts,
  Peaks,
  RunningFacts,
  SizingFacts,
  TaskFacts,
  ThreadFacts,
} from '../../telemetry/facts.js';
import type { Meters } from '../../telemetry/meters.js';
import type { BusyThreads } from '../../transport/busy-threads.js';
import { State } from '../../transport/slot-layout.js';
import type { Slots } from '../../transport/slots.js';
import { Order } from '../../transport/thread-memory.js';
import type { Collector } from './collector.js';
import type { Job } from './job.js';
import type { JobQueue } from './job-queue.js';
import type { PoolPlugin } from './plugin.js';
import type { PoolThread } from './pool-thread.js';
import type { Settings } from './settings.js';
import type { Supervisor } from './supervisor.js';
import type { ThreadSet } from './thread-set.js';

interface Parts {
  readonly settings: Settings;
  readonly slots: Slots;
  readonly busy: BusyThreads;
  readonly threads: ThreadSet;
  readonly queue: JobQueue;
  readonly supervisor: Pick<Supervisor, 'startFailures'>;
  readonly collector: Pick<Collector, 'drain'>;
  readonly plugin: PoolPlugin;
}

/** Reads a pool's state from the main thread's records and from shared memory. It changes nothing that a task can see. */
export class PoolProbe implements ExecutorProbe {
  readonly executor: ExecutorService;
  readonly meters: Meters;
  readonly schedules?: ExecutorProbe['schedules'];
  readonly forkJoin?: ExecutorProbe['forkJoin'];
  readonly #parts: Parts;

  constructor(executor: ExecutorService, meters: Meters, parts: Parts) {
    this.executor = executor;
    this.meters = meters;
    this.schedules = parts.plugin.schedules?.bind(parts.plugin);
    this.forkJoin = parts.plugin.forkJoin?.bind(parts.plugin);
    this.#parts = parts;
  }

  stats(): ExecutorStats {
    const { settings, slots, threads, queue, collector } = this.#parts;
    const { dispatcher, held, outside } = queue;
    const { meters } = this;
    // A task that has ended is neither queued nor running, so it must be counted by its outcome.
    collector.drain();
    const { submitted, succeeded, failed, cancelled, rejected, threadRestarts } = meters;
    const active = new Set(threads.all.filter((thread) => thread.memory.isBusy).map((thread) => thread.index));
    let started = 0;
    for (let slot = 0; dispatcher.inRing > 0 && slot < dispatcher.jobs.length; slot++) {
      const job = dispatcher.jobs[slot];
      if (job === undefined || job.future.isDone() || !slots.hasStarted(slot)) continue;
      started++;
      active.add(slots.ownerOf(slot));
    }
    // The counts are those of the drain: a task that has started since then was queued if no thread was free for it.
    const running = outside.size + Math.min(started, active.size * settings.tasksPerThread);
    const forkJoin = this.forkJoin?.().threads ?? [];
    return {
      name: settings.name,
      kind: settings.kind,
      poolSize: threads.all.length,
      largestPoolSize: threads.largest,
      activeThreads: active.size,
      submitted,
      scheduled: held.size,
      queued: meters.unsettled - held.size - running,
      running,
      succeeded,
      failed,
      cancelled,
      rejected,
      forks: forkJoin.reduce((sum, thread) => sum + thread.forks, 0),
      steals: forkJoin.flatMap((thread) => thread.stealsFrom).reduce((sum, steals) => sum + steals, 0),
      threadRestarts,
    };
  }

  sizing(): SizingFacts {
    const { settings, queue } = this.#parts;
    const { coreThreads, maxThreads, tasksPerThread, keepAliveMs, queueCapacity, interruptGraceMs } = settings;
    return {
      coreThreads,
      maxThreads,
      tasksPerThread,
      keepAliveMs,
      queueCapacity,
      queueRemaining: Math.max(0, queueCapacity - queue.waiting),
      interruptGraceMs,
      growth: settings.growth,
      rejection: typeof settings.rejection === 'string' ? settings.rejection : 'custom',
      recycleAfterTasks: settings.recycle?.tasks,
      recycleHeapMb: settings.recycle?.heapMb,
      paused: queue.dispatcher.paused,
      resizable: settings.resizable,
    };
  }

  threads(): ThreadFacts[] {
    const { threads, slots, queue, plugin } = this.#parts;
    const { dispatcher } = queue;
    const time = now();
    const running = new Map<number, RunningFacts[]>(threads.all.map((thread) => [thread.index, []]));
    for (const job of this.#started(dispatcher.ringJobs())) {
      const slot = dispatcher.slotOf(job);
      if (slots.stateOf(slot) === State.Done) continue;
      const facts = { task: job, holdsThread: slots.holdsThread(slot), waitingOn: slots.waitingLabel(slot) };
      running.get(slots.ownerOf(slot))?.push(facts);
    }
    return threads.all.map((thread) => ({
      threadId: thread.threadId,
      index: thread.index,
      state: stateOf(thread),
      startedAt: thread.startedAt,
      ...thread.memory.figures(time),
      loopIdleMs: thread.loopIdleMs,
      running: plugin.running?.(thread) ?? running.get(thread.index) ?? [],
    }));
  }

  *unsettled(): Iterable<TaskFacts> {
    const { dispatcher, outside, keyed, held } = this.#parts.queue;
    const inRing = dispatcher.ringJobs().filter((job) => !job.future.isDone());
    this.#started(inRing);
    for (const group of [outside, inRing, dispatcher.backlog, keyed, held]) yield* group;
  }

  takePeaks(): Pick<Peaks, 'queued' | 'activeThreads'> {
    return { queued: this.#parts.queue.takePeak(), activeThreads: this.#parts.busy.takePeak() };
  }

  keys(): KeyFacts {
    return this.#parts.queue.keyed.facts();
  }

  startFailure(): Error | undefined {
    return this.#parts.supervisor.startFailures.error;
  }

  /** Brings the jobs' facts up to date, and returns those that have started. */
  #started(jobs: Job[]): Job[] {
    for (const job of jobs) this.#parts.queue.dispatcher.readStart(job);
    return jobs.filter((job) => job.startedAt > 0);
  }
}

function stateOf(thread: PoolThread): ThreadFacts['state'] {
  if (thread.order !== Order.Run) return thread.order === Order.Retire ? 'retiring' : 'terminating';
  if (thread.memory.isBusy) return 'busy';
  return thread.isReady ? 'idle' : 'starting';
}
