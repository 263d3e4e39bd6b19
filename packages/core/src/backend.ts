// What a back end outside core builds on: the executor, its seam, and a job.
// The package does not export it. All who use it also use the executors, so the build keeps the two in one file.
import './index.js';

export { DEFAULT_RETRY_DELAY_MS } from './executor/attempts.js';
export type { Backend, BackendOwner, BackendView } from './executor/backend.js';
export { BaseExecutor } from './executor/base-executor.js';
export type { Engine } from './executor/engine.js';
export { Job, type Terms, termsOf } from './executor/job.js';
export { ExecutorSettings } from './executor/settings.js';
export { checkRetry, LONGEST_DELAY_MS, type Refusals } from './executor/submit-options.js';
export type { FutureDriver, Phase } from './futures/future.js';
export { traceHeaders, withTraceHeaders } from './telemetry/spans/trace-headers.js';
export type { TraceOrigin } from './telemetry/spans/tracing.js';
