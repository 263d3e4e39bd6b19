import { now } from '../../support/clock.js';
import type { ExecutorProbe, RunningFacts, SizingFacts, TaskFacts, ThreadFacts } from '../../telemetry/facts.js';
import type { Meters } from '../../telemetry/meters.js';
import { State } from '../../transport/slots.js';
import { Order } from '../../transport/thread-memory.js';
import type { ExecutorService, ExecutorStats } from '../executor-service.js';
import type { Engine } from './engine.js';
import type { Job } from './job.js';
import type { PoolThread } from './pool-thread.js';

/** Reads a pool's state from the main thread's records and from shared memory. It changes nothing that a task can see. */
export class PoolProbe implements ExecutorProbe {
  schedules?: ExecutorProbe['schedules'];
  forkJoin?: ExecutorProbe['forkJoin'];
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  get executor(): ExecutorService {
    return this.#engine.executor;
  }

  get meters(): Meters {
    return this.#engine.meters;
  }

  stats(): ExecutorStats {
    const { settings, meters, supervisor, dispatcher, memory, held, outside } = this.#engine;
    const { submitted, succeeded, failed, cancelled, rejected, threadRestarts } = meters;
    const active = new Set(supervisor.threads.filter((thread) => thread.memory.isBusy).map((thread) => thread.index));
    let started = 0;
    for (let slot = 0; dispatcher.inRing > 0 && slot < dispatcher.jobs.length; slot++) {
      const job = dispatcher.jobs[slot];
      if (job === undefined || job.future.isDone() || !memory.slots.hasStarted(slot)) continue;
      started++;
      if (memory.slots.stateOf(slot) === State.Running) active.add(memory.slots.ownerOf(slot));
    }
    // A result that has not been read yet leaves its task unsettled. It counts as queued if no thread could be running it.
    const running = outside.size + Math.min(started, supervisor.threads.length * settings.tasksPerThread);
    const forkJoin = this.forkJoin?.().threads ?? [];
    return {
      name: settings.name,
      kind: settings.kind,
      poolSize: supervisor.threads.length,
      largestPoolSize: supervisor.largest,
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
    const { settings, admission, dispatcher } = this.#engine;
    const { coreThreads, maxThreads, tasksPerThread, keepAliveMs, queueCapacity, interruptGraceMs } = settings;
    return {
      coreThreads,
      maxThreads,
      tasksPerThread,
      keepAliveMs,
      queueCapacity,
      queueRemaining: Math.max(0, queueCapacity - admission.waiting()),
      interruptGraceMs,
      paused: dispatcher.paused,
      resizable: settings.resizable,
    };
  }

  threads(): ThreadFacts[] {
    const { supervisor, memory, dispatcher, extension } = this.#engine;
    const time = now();
    const running = new Map<number, RunningFacts[]>(supervisor.threads.map((thread) => [thread.index, []]));
    for (const job of this.#started(dispatcher.ringJobs())) {
      const slot = dispatcher.slotOf(job);
      if (memory.slots.stateOf(slot) === State.Done) continue;
      const facts = {
        task: job,
        interruptedAt: job.extras?.interruptedAt ?? 0,
        waitingOn: memory.slots.waitingLabel(slot),
      };
      running.get(memory.slots.ownerOf(slot))?.push(facts);
    }
    return supervisor.threads.map((thread) => ({
      threadId: thread.threadId,
      index: thread.index,
      state: stateOf(thread),
      startedAt: thread.startedAt,
      ...thread.memory.vitals(time),
      running: extension?.running(thread) ?? running.get(thread.index) ?? [],
    }));
  }

  *unsettled(): Iterable<TaskFacts> {
    const { dispatcher, outside, lanes, held } = this.#engine;
    const inRing = dispatcher.ringJobs().filter((job) => !job.future.isDone());
    this.#started(inRing);
    for (const group of [outside, inRing, dispatcher.backlog, lanes, held]) yield* group;
  }

  startFailure(): Error | undefined {
    return this.#engine.supervisor.startFailures.error;
  }

  /** Brings the jobs' facts up to date, and returns those that have started. */
  #started(jobs: Job[]): Job[] {
    for (const job of jobs) this.#engine.refresh(job);
    return jobs.filter((job) => job.startedAt > 0);
  }
}

function stateOf(thread: PoolThread): ThreadFacts['state'] {
  if (thread.order !== Order.Run) return thread.order === Order.Retire ? 'retiring' : 'terminating';
  if (thread.memory.isBusy) return 'busy';
  return thread.isReady ? 'idle' : 'starting';
}
