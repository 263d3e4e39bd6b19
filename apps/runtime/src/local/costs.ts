// What tasks and threads cost, as plain data.
import { type CostMeter, type ExecutorProbe, type ThreadFacts, threadTimeOf } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import type { KeysSnapshot, TaskCosts, ThreadSnapshot } from '@forkline/facts';
import { keyText } from './task-facts.js';

type ThreadUsage = Pick<
  ThreadSnapshot,
  'heapOldBytes' | 'externalBytes' | 'cpuMs' | 'runQueueMs' | 'loopIdleMs' | 'gcMs' | 'child'
>;

export function costsOf(meter: CostMeter): TaskCosts | null {
  const { tasks, runMs, mainCopyMs, threadCopyMs, bytesIn, bytesOut } = meter;
  if (tasks === 0) return null;
  const computeMs = meter.knowsCompute ? meter.computeMs : null;
  const coreWaitMs = meter.knowsCoreWait ? meter.coreWaitMs : null;
  return { tasks, runMs, computeMs, coreWaitMs, mainCopyMs, threadCopyMs, bytesIn, bytesOut };
}

export function keysOf(keys: ReturnType<NonNullable<ExecutorProbe['affinities']>>): KeysSnapshot | null {
  if (!keys) return null;
  const top = keys.top.map(({ key, queued, oldestQueuedAt }) => ({
    key: keyText(key),
    queued,
    oldestWaitMs: now() - oldestQueuedAt,
  }));
  return { queued: keys.queued, top };
}

export function threadUsage(thread: ThreadFacts): ThreadUsage {
  const { child } = thread;
  const time = threadTimeOf(thread.systemId);
  return {
    heapOldBytes: thread.heapOldBytes || null,
    externalBytes: thread.externalBytes || null,
    cpuMs: time?.cpuMs ?? null,
    runQueueMs: time?.coreWaitMs ?? null,
    loopIdleMs: thread.loopIdleMs,
    gcMs: thread.gcMs === undefined ? null : Math.round(thread.gcMs),
    child: child ? { rssBytes: child.rssBytes || null, cpuMs: child.cpuMs || null } : null,
  };
}
