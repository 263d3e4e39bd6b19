import type { BackendView } from '../../executor/backend.js';
import { now } from '../../support/clock.js';
import type { RunningFacts } from '../../telemetry/facts.js';
import { State } from '../../transport/slot-layout.js';
import type { PoolBackend } from '../workers/pool-backend.js';
import type { Dispatcher } from './dispatcher.js';
import type { PoolMemory } from './pool-memory.js';
import type { PoolThread } from './pool-thread.js';
import type { RingJob } from './ring-job.js';

type Viewed = PoolBackend<RingJob, PoolThread> & { readonly memory: PoolMemory };

/** Brings the jobs' facts up to date, and returns those that have started. */
function started(jobs: RingJob[]): RingJob[] {
  for (const job of jobs) job.readStart();
  return jobs.filter((job) => job.startedAt > 0);
}

/** Reads the state of a pool's threads from the main thread's records and from shared memory. */
export function threadView(backend: Viewed, dispatcher: Dispatcher): BackendView {
  const { owner, settings, workers, supervisor } = backend;
  const { slots, busy } = backend.memory;
  const openJobs = (): RingJob[] => dispatcher.ringJobs().filter((job) => !job.future.isDone());
  return {
    counts() {
      // A task that has ended is neither queued nor running, so it must be counted by its outcome.
      backend.collect();
      owner.settle();
      const active = new Set(workers.all.filter((thread) => thread.isBusy).map((thread) => thread.index));
      let running = 0;
      for (let slot = 0; dispatcher.inRing > 0 && slot < dispatcher.jobs.length; slot++) {
        const job = dispatcher.jobs[slot];
        if (job === undefined || job.future.isDone() || !slots.hasStarted(slot)) continue;
        running++;
        active.add(slots.ownerOf(slot));
      }
      return {
        poolSize: workers.all.length,
        largestPoolSize: workers.largest,
        activeThreads: active.size,
        scheduled: 0,
        // The counts are those of the collection: a task that has started since then was queued if no thread was free.
        running: Math.min(running, active.size * settings.tasksPerThread),
        forks: 0,
        steals: 0,
        threadRestarts: owner.meters.threadRestarts,
      };
    },
    sizing: () => settings.sizing(dispatcher.paused),
    threads() {
      const time = now();
      const running = new Map<number, RunningFacts[]>(workers.all.map((thread) => [thread.index, []]));
      for (const job of started(dispatcher.ringJobs())) {
        const { slot } = job;
        if (slots.stateOf(slot) === State.Done) continue;
        const facts = { task: job, holdsThread: slots.holdsThread(slot), waitingOn: slots.waitingLabel(slot) };
        running.get(slots.ownerOf(slot))?.push(facts);
      }
      return workers.all.map((thread) => ({
        threadId: thread.threadId,
        index: thread.index,
        state: thread.state,
        startedAt: thread.startedAt,
        ...thread.memory.figures(time),
        loopIdleMs: thread.loopIdleMs,
        gcMs: thread.memory.askGcMs(),
        running: running.get(thread.index) ?? [],
      }));
    },
    *unsettled() {
      const inRing = openJobs();
      started(inRing);
      yield* inRing;
      yield* dispatcher.backlog;
    },
    takeActivePeak: () => busy.takePeak(),
    startFailure: () => supervisor.startFailures.error,
  };
}
