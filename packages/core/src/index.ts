import './common.js';
import { ForkJoinPool } from './executors/fork-join/fork-join-pool.js';
import { capture } from './executors/service/capture.js';
import { supplyRunners } from './futures/runners.js';
import { runInline } from './worker/inline.js';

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
export { Executors } from './executors/executors.js';
export { type ForkJoinOptions, ForkJoinPool } from './executors/fork-join/fork-join-pool.js';
export type {
  BroadcastOptions,
  Growth,
  PoolConfiguration,
  RejectionHandler,
  RejectionPolicy,
  ThreadOptions,
  ThreadPoolOptions,
  WorkerSettings,
} from './executors/pool/options.js';
export { ThreadPoolExecutor } from './executors/pool/thread-pool-executor.js';
export type { OnFailure } from './executors/scheduled/on-failure.js';
export { ScheduledFuture } from './executors/scheduled/scheduled-future.js';
export {
  type CronOptions,
  type PeriodicOptions,
  ScheduledThreadPoolExecutor,
  type ScheduledThreadPoolOptions,
} from './executors/scheduled/scheduled-thread-pool-executor.js';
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
  SubmitOptions,
  Submittable,
} from './futures/executor-service.js';
export { Future, type FutureState, type Outcome } from './futures/future.js';
export { FutureTask } from './futures/future-task.js';
export { TaskScope } from './futures/task-scope.js';
export type { WaitOptions } from './support/wait-limits.js';
export type { Task } from './tasks/task.js';
export { type TaskModule, type TaskModuleOptions, taskModule } from './tasks/task-module.js';
export { type ClassOptions, registerClass } from './transport/codec/classes.js';

supplyRunners({ commonPool: () => ForkJoinPool.commonPool(), runInline, capture });
