// What other executors and the monitor build on. The package does not export it, so it may change in any release.
// All who use it also use the executors, and so the build keeps the two in one file.
import './index.js';

export type { PoolThread } from './backends/threads/pool-thread.js';
export type { RingJob } from './backends/threads/ring-job.js';
export { ThreadBackend } from './backends/threads/thread-backend.js';
export { MOST_TASKS_PER_THREAD, MOST_THREADS } from './backends/workers/settings.js';
export { defineError } from './errors.js';
export { DEFAULT_RETRY_DELAY_MS } from './executor/attempts.js';
export type { Backend, BackendOwner, BackendView } from './executor/backend.js';
export { BaseExecutor } from './executor/base-executor.js';
export type { Engine } from './executor/engine.js';
export { Job, type Terms, termsOf } from './executor/job.js';
export { ExecutorSettings } from './executor/settings.js';
export { checkRetry, LONGEST_DELAY_MS, type Refusals } from './executor/submit-options.js';
export { WaitingRoom } from './executor/waiting-room.js';
export type { FutureDriver, Phase } from './futures/future.js';
export { servedChunk } from './parallel/protocol.js';
export type { WholeJob } from './parallel/whole-job.js';
export { factsOf, preventStart, probeOf } from './pools/pool-access.js';
export type { PooledExecutor } from './pools/pooled-executor.js';
export { type CronTimes, cronTimes, isAmbiguousZone } from './pools/scheduled/cron.js';
export { checkOnFailure } from './pools/scheduled/on-failure.js';
export { Alarm } from './support/alarm.js';
export { checkDuration, checkInteger, checkKeys, checkOptional, show } from './support/checks.js';
export { now, performanceClock, toEpochMs } from './support/clock.js';
export { acrossCopies } from './support/copies.js';
export { cpuQuota, throttledMs, usableCpus } from './support/cpus.js';
export { GcWatch } from './support/gc-watch.js';
export { afterLooks, forgetLooks, lookInto } from './support/looks.js';
export { packageFile, requireLazily } from './support/package-file.js';
export { ownThreadTime, threadTimeOf } from './support/thread-time.js';
export { guarded, warn } from './support/warn.js';
export {
  checkTask,
  isChunk,
  isTask,
  Task,
  type TaskFunction,
  taskFunction,
  taskMaker,
  taskModulePaths,
} from './tasks/task.js';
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
  TraceFacts,
  WholeJobFacts,
} from './telemetry/facts.js';
export { BUCKET_BOUNDS_MS, bucketOf, Histogram } from './telemetry/histogram.js';
export { type LockWaitFacts, lockWaits } from './telemetry/lock-waits.js';
export { Meters, MOST_TASK_NAMES, TaskMeter } from './telemetry/meters.js';
export { liveExecutors, type Observer, observe, Registration } from './telemetry/registry.js';
export { shutDownSdk } from './telemetry/spans/flush.js';
export { otel } from './telemetry/spans/otel.js';
export { traceHeaders, withTraceHeaders } from './telemetry/spans/trace-headers.js';
export type { TraceOrigin } from './telemetry/spans/tracing.js';
export { w3cPropagator } from './telemetry/spans/w3c.js';
export { denseItems } from './transport/codec/arrays.js';
export { fromState, relayClasses, withClass } from './transport/codec/classes.js';
export { errorFrom, headOf, type Property, propertiesOf } from './transport/codec/error-parts.js';
export { classOf, lossIn, OpenInstances, propertiesLeftOut } from './transport/codec/instances.js';
export { type Parcel, pack, unpack } from './transport/codec/parcel.js';
export { isHostObject } from './transport/codec/prototypes.js';
export { kindOf, Refusal, serializationError } from './transport/codec/refusal.js';
export { setOwn } from './transport/codec/shapes.js';
export { SHARE } from './transport/codec/shared.js';
export { ThreadContextManager } from './worker/spans/context-manager.js';
