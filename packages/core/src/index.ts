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
export type {
  ExecutorKind,
  ExecutorService,
  ExecutorStats,
  InvokeOptions,
  MapOptions,
  SubmitOptions,
} from './executors/executor-service.js';
export type {
  PoolConfiguration,
  RejectionHandler,
  RejectionPolicy,
  ThreadOptions,
  ThreadPoolOptions,
  WorkerSettings,
} from './executors/pool/options.js';
export { ThreadPoolExecutor } from './executors/thread-pool-executor.js';
export { Future, type FutureState } from './futures/future.js';
export type { Task } from './tasks/task.js';
export { type TaskModule, type TaskModuleOptions, taskModule } from './tasks/task-module.js';
