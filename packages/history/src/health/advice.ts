import { counted, lasting } from '../words.js';
import type { ExecutorEvidence, ProcessEvidence } from './evidence.js';
import type { HealthThresholds } from './thresholds.js';

/** A pool whose threads are busier than this has none to spare. */
const BUSY = 0.8;

export function coresIn({ cores }: ProcessEvidence): string {
  return counted(Number(cores.toFixed(2)), 'core');
}

/** Whether another thread would find a core to run on. */
export function hasFreeCore(executor: ExecutorEvidence, { sustainMs }: HealthThresholds): boolean {
  const { process } = executor;
  const { computing, starved } = executor.activity(sustainMs) ?? {};
  const wanted = Math.max(process.coresInUse(sustainMs), (computing ?? 0) + (starved ?? 0));
  return process.cores - wanted >= 0.5;
}

/** What would make an executor keep up, going by why it does not. */
export function capacityAdvice(executor: ExecutorEvidence, thresholds: HealthThresholds): string {
  const { state, remote, sizing, keys, affinities, stats } = executor.snapshot;
  const { busy = sizing.maxThreads, tasks = [] } = executor.activity(thresholds.sustainMs) ?? {};
  if (state === 'paused') return 'The executor is paused. Resume it.';
  if (remote) return 'Start more workers, or submit fewer tasks.';
  if (executor.wasResizedWithin(thresholds.sustainMs)) {
    return `It has just been resized. Give it ${lasting(thresholds.sustainMs)} to show whether that is enough.`;
  }
  if (tasks.length > 0 && tasks.every(({ run }) => run.count === 0)) {
    return (
      `No task has ended in the last ${lasting(thresholds.sustainMs)}. Check whether ${tasks[0].name} is meant to run ` +
      'this long: if it is stuck, more threads will not help.'
    );
  }
  if (keys && keys.queued > (stats.queued ?? 0) / 2 && busy < BUSY * sizing.maxThreads) {
    return 'Most of the queue waits for its key, and not for a thread. Use finer keys, or make those tasks cheaper.';
  }
  if (affinities && affinities.queued > (stats.queued ?? 0) / 2 && busy < BUSY * sizing.maxThreads) {
    return 'Most of the queue waits for the thread of its affinity while others are free. Use finer affinity keys.';
  }
  if (busy < BUSY * (stats.poolSize ?? 0))
    return 'Its threads are often idle, so the tasks come in bursts. Spread them out.';
  if (hasFreeCore(executor, thresholds))
    return `Add threads: the process does not use all of its ${coresIn(executor.process)}.`;
  return (
    `The process already needs all of its ${coresIn(executor.process)}, so more threads would not help. ` +
    'Make the tasks cheaper, submit fewer, or give it more cores.'
  );
}
