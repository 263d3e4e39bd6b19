import type { ExecutorStats } from '../../futures/executor-service.js';
import { guarded } from '../../support/warn.js';
import type { ExecutorProbe, RemoteFacts, SizingFacts, ThreadFacts } from '../facts.js';
import { liveExecutors, type Registration } from '../registry.js';

/** One executor at the moment of a scrape. */
export interface Reading {
  readonly executor: Registration;
  readonly probe: ExecutorProbe;
  readonly stats: ExecutorStats;
  readonly sizing: SizingFacts;
  readonly threads: readonly ThreadFacts[];
  readonly remote: RemoteFacts | undefined;
}

let current: Reading[] | undefined;

function read(executor: Registration): Reading {
  const { probe } = executor;
  const remote = probe.remote?.();
  return { executor, probe, stats: probe.stats(), sizing: probe.sizing(), threads: probe.threads(), remote };
}

/**
 * Reads every live executor. A registry asks all its metrics in one synchronous run, and they share one reading, so
 * that the figures of a scrape agree with each other while the threads work on.
 */
export function readings(): readonly Reading[] {
  if (current) return current;
  const fresh: Reading[] = [];
  for (const executor of liveExecutors().values()) {
    guarded(`Reading the metrics of "${executor.label}"`, () => fresh.push(read(executor)));
  }
  current = fresh;
  queueMicrotask(() => {
    current = undefined;
  });
  return fresh;
}
