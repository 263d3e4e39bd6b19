// What the monitor reads: the registry of executors, their facts and meters, and the state of this process's threads.
// The package does not export it. All who use it also use the executors, so the build keeps the two in one file.
import './index.js';

export type { WholeJob } from './parallel/whole-job.js';
export { factsOf, probeOf } from './pools/pool-access.js';
export { cpuQuota, throttledMs, usableCpus } from './support/cpus.js';
export { forgetExit, INTRODUCTION, shareExitGate, throughExitGate } from './support/exit-gate.js';
export { GcWatch } from './support/gc-watch.js';
export { afterLooks, forgetLooks, lookInto } from './support/looks.js';
export { ownThreadTime, threadTimeOf } from './support/thread-time.js';
export type { CostMeter } from './telemetry/cost-meter.js';
export type {
  ExecutorProbe,
  HostFacts,
  OutageFacts,
  RemoteFacts,
  ScheduleFacts,
  SizingFacts,
  SpanFacts,
  TaskFacts,
  ThreadFacts,
  ThreadLoss,
} from './telemetry/facts.js';
export { Histogram } from './telemetry/histogram.js';
export { lockWaits } from './telemetry/lock-waits.js';
export { Meters, MOST_TASK_NAMES, TaskMeter } from './telemetry/meters.js';
export { liveExecutors, type Observer, observe, Registration } from './telemetry/registry.js';
export { shutDownSdk } from './telemetry/spans/flush.js';
export { otel } from './telemetry/spans/otel.js';
export { w3cPropagator } from './telemetry/spans/w3c.js';
export { ThreadContextManager } from './worker/spans/context-manager.js';
