import './common.js';
import { capture } from './executor/capture.js';
import { supplyRunners } from './futures/runners.js';
import { ForkJoinPool } from './pools/fork-join-pool.js';
import { runInline } from './worker/inline.js';

export type { ProcessPoolOptions } from './backends/processes/options.js';
export type {
  BroadcastOptions,
  Growth,
  PoolConfiguration,
  ThreadOptions,
  ThreadPoolOptions,
  WorkerSettings,
} from './backends/workers/options.js';
export {
  CancellationError,
  ExecutionError,
  InterruptedError,
  RejectedExecutionError,
  registerError,
  SerializationError,
  TaskLoadError,
  TimeoutError,
  WorkerLostError,
} from './errors.js';
export type { ExposedFunctions } from './executor/exposed.js';
export type { RejectionHandler, RejectionPolicy } from './executor/settings.js';
export { CompletableFuture, type CompletionStage } from './futures/completable-future.js';
export { type Completion, type CompletionQueue, ExecutorCompletionService } from './futures/completion-service.js';
export type { Executor } from './futures/dependent-future.js';
export type {
  AttributeValue,
  ExecutorKind,
  ExecutorService,
  ExecutorStats,
  InvokeOptions,
  MapOptions,
  RetryOptions,
  SubmitOptions,
  Submittable,
} from './futures/executor-service.js';
export { Future, type FutureState, type Outcome } from './futures/future.js';
export { FutureTask } from './futures/future-task.js';
export { TaskScope } from './futures/task-scope.js';
export { Executors } from './pools/executors.js';
export { type ForkJoinOptions, ForkJoinPool } from './pools/fork-join-pool.js';
export { ProcessPoolExecutor } from './pools/process-pool-executor.js';
export type { OnFailure } from './pools/scheduled/on-failure.js';
export { ScheduledFuture } from './pools/scheduled/scheduled-future.js';
export {
  type CronOptions,
  type PeriodicOptions,
  ScheduledThreadPoolExecutor,
  type ScheduledThreadPoolOptions,
} from './pools/scheduled/scheduled-thread-pool-executor.js';
export { ThreadPoolExecutor } from './pools/thread-pool-executor.js';
export type { WaitOptions } from './support/wait-limits.js';
export type { Task } from './tasks/task.js';
export { type TaskModule, type TaskModuleOptions, taskModule } from './tasks/task-module.js';
export { type ClassOptions, registerClass } from './transport/codec/classes.js';

supplyRunners({ commonPool: () => ForkJoinPool.commonPool(), runInline, capture });
