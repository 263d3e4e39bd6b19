import type { BackendView } from '../../executor/backend.js';
import { now } from '../../support/clock.js';
import type { ThreadFacts } from '../../telemetry/facts.js';
import type { PoolBackend } from '../workers/pool-backend.js';
import type { Dealer } from './dealer.js';
import type { PipeJob } from './pipe-job.js';
import type { PoolProcess } from './pool-process.js';

function started({ hand }: PoolProcess): PipeJob[] {
  return [...hand.jobs.values()].filter((job) => job.startedAt > 0);
}

function factsOf(child: PoolProcess): ThreadFacts {
  const { hand, threadId, index, startedAt, completed, loopIdleMs } = child;
  const holder = hand.look();
  const running = started(child).filter((job) => !hand.hasEnded(job));
  return {
    ...{ threadId, index, state: child.state, startedAt, completed, loopIdleMs, busyMs: hand.busyMs(now()) },
    ...child.heap,
    systemId: process.platform === 'linux' ? child.pid : 0,
    running: running.map((task) => ({ task, holdsThread: task === holder, waitingOn: task.waitingOn })),
    gcMs: child.gcMs,
    child: { ...child.usage, inspect: (onEnded) => child.watchdog.inspect(onEnded) },
  };
}

/** Reads the state of a pool's children from the pool's records and from their ledgers. */
export function processView(backend: PoolBackend<PipeJob, PoolProcess>, dealer: Dealer): BackendView {
  const { owner, settings, workers, supervisor } = backend;
  return {
    counts() {
      // A task that has ended is neither queued nor running, so it must be counted by its outcome.
      for (const { hand } of workers.all) hand.look();
      backend.collect();
      owner.settle();
      const running = workers.all.map(started);
      return {
        poolSize: workers.all.length,
        largestPoolSize: workers.largest,
        activeThreads: running.filter((jobs) => jobs.length > 0).length,
        scheduled: 0,
        running: running.flat().filter((job) => !job.future.isDone()).length,
        forks: 0,
        steals: 0,
        threadRestarts: owner.meters.threadRestarts,
      };
    },
    sizing: () => settings.sizing(dealer.isPaused),
    threads: () => workers.all.map(factsOf),
    *unsettled() {
      for (const { hand } of workers.all) hand.look();
      const sent = workers.all.flatMap(({ hand }) => [...hand.jobs.values()]).filter((job) => !job.future.isDone());
      yield* sent.sort((a, b) => Number(b.startedAt > 0) - Number(a.startedAt > 0) || a.sequence - b.sequence);
      yield* dealer.backlog;
    },
    takeActivePeak: () => dealer.takeActivePeak(),
    startFailure: () => supervisor.startFailures.error,
  };
}
