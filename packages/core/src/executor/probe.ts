import type { ExecutorService } from '../futures/executor-service.js';
import type { ExecutorProbe } from '../telemetry/facts.js';
import type { Meters } from '../telemetry/meters.js';
import type { JobQueue } from './job-queue.js';
import type { ExecutorSettings } from './settings.js';

/** Joins what the executor knows to what its back end does. It changes nothing that a task can see. */
export function createProbe(
  executor: ExecutorService,
  settings: ExecutorSettings,
  meters: Meters,
  queue: JobQueue,
): ExecutorProbe {
  const { view } = queue.backend;
  const { keyed, affinities, held, outside } = queue;
  return {
    executor,
    meters,
    stats() {
      const { poolSize, largestPoolSize, activeThreads, forks, steals, threadRestarts, ...offered } = view.counts();
      const { submitted, succeeded, failed, cancelled, rejected } = meters;
      const scheduled = offered.scheduled + held.size;
      const running = offered.running + outside.size;
      const queued = meters.unsettled - scheduled - running;
      return {
        ...{ name: settings.name, kind: settings.kind, poolSize, largestPoolSize, activeThreads },
        ...{ submitted, scheduled, queued, running, succeeded, failed, cancelled, rejected },
        ...{ forks, steals, threadRestarts },
      };
    },
    sizing() {
      const { queueCapacity } = settings;
      return { ...view.sizing(), queueCapacity, queueRemaining: Math.max(0, queueCapacity - queue.waiting) };
    },
    *unsettled() {
      for (const group of [outside, view.unsettled(), keyed, held]) yield* group;
    },
    takePeaks: () => ({ queued: queue.takePeak(), activeThreads: view.takeActivePeak() }),
    threads: () => view.threads(),
    keys: queue.backend.refusals.key ? undefined : () => keyed.facts(),
    affinities: () =>
      affinities.wasUsed
        ? affinities.facts(view.threads().flatMap(({ running }) => running.map(({ task }) => task)))
        : undefined,
    startFailure: view.startFailure?.bind(view),
    schedules: view.schedules?.bind(view),
    forkJoin: view.forkJoin?.bind(view),
    remote: view.remote?.bind(view),
    outage: view.outage?.bind(view),
  };
}
