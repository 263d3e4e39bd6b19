// What an executor that is built on a pool may ask of it, beyond its public methods.

import { Job } from '../executor/job.js';
import type { Future } from '../futures/future.js';
import type { ExecutorProbe, TaskFacts } from '../telemetry/facts.js';
import type { PooledExecutor } from './pooled-executor.js';

/** The read-only view of a pool. */
export function probeOf(pool: PooledExecutor): ExecutorProbe {
  return pool._engine.probe;
}

/** The live facts of a task that a pool has. Ask before its future settles; they stay true afterwards. */
export function factsOf(future: Future<unknown>): TaskFacts | undefined {
  return future._driver instanceof Job ? future._driver : undefined;
}

/** Makes sure that a pool's task never starts, unless it has. If it returns true, the caller must settle the future. */
export function preventStart(future: Future<unknown>): boolean {
  const job = future._driver;
  return job instanceof Job && job.preventStart();
}
