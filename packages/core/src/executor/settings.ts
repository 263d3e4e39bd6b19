import type { ExecutorKind, ExecutorService, RetryOptions } from '../futures/executor-service.js';
import type { Future } from '../futures/future.js';
import { checkInteger, checkOptional, show } from '../support/checks.js';
import { guarded, warn } from '../support/warn.js';
import type { Task } from '../tasks/task.js';
import { Exposed, type ExposedFunctions } from './exposed.js';
import { checkRetry } from './submit-options.js';

/**
 * Decides about a task that met a full queue or a shut-down executor. What it throws, `submit` throws. If it returns a
 * future or a promise, the task's future follows that; otherwise the task's future is cancelled.
 */
export type RejectionHandler = (task: Task, executor: ExecutorService) => unknown;

/** What happens to a task that the executor cannot take. A discarded task's future is cancelled. */
export type RejectionPolicy = 'abort' | 'caller-runs' | 'discard' | 'discard-oldest' | RejectionHandler;

/** What an executor tells the application. */
export interface ExecutorHooks {
  /** Called on this thread just before a task starts. The task waits for it, which costs a round trip. */
  beforeExecute?: (task: Task, future: Future<unknown>) => void;
  /** Called on this thread when a task that started has left its thread. The future is done, unless a retry follows. */
  afterExecute?: (task: Task, future: Future<unknown>) => void;
  /** Called once, on termination. */
  terminated?: () => void;
  /** Takes failures that nobody reads, and those of the executor itself (with no task). Default: a process warning. */
  onError?: (error: unknown, task?: Task) => void;
}

export const HOOKS = ['beforeExecute', 'afterExecute', 'terminated', 'onError'] as const;
const POLICIES: readonly unknown[] = ['abort', 'caller-runs', 'discard', 'discard-oldest'];

interface Options extends ExecutorHooks {
  queueCapacity?: number;
  rejection?: RejectionPolicy;
  retry?: RetryOptions;
  expose?: ExposedFunctions;
}

/** The options that mean the same on every back end, checked and with their defaults. */
export class ExecutorSettings {
  readonly kind: ExecutorKind;
  readonly name: string;
  queueCapacity: number;
  /** How many seats affinities lead to, and how many jobs the worker in one runs at once. */
  seats = 1;
  readonly tasksPerThread: number = 1;
  readonly rejection: RejectionPolicy;
  readonly retry: RetryOptions | undefined;
  readonly exposed: Exposed;
  readonly hooks: ExecutorHooks;

  constructor(kind: ExecutorKind, name: string, options: Options) {
    for (const hook of HOOKS) checkOptional(hook, options[hook], 'function');
    this.kind = kind;
    this.name = name;
    this.queueCapacity = checkInteger('queueCapacity', options.queueCapacity ?? Infinity, 0);
    this.rejection = checkPolicy(options.rejection ?? 'abort');
    this.retry = options.retry === undefined ? undefined : { ...checkRetry(options.retry) };
    this.exposed = new Exposed(name, options.expose);
    this.hooks = Object.fromEntries(HOOKS.map((hook) => [hook, options[hook]]));
  }

  /** Gives an error that has no caller to go to to `onError`, or without one makes it a process warning. */
  reportError(error: unknown, task?: Task): void {
    const { onError } = this.hooks;
    if (onError) guarded('onError', () => onError(error, task));
    else warn(task ? `${task.name} failed on "${this.name}"` : `"${this.name}"`, error);
  }
}

function checkPolicy(policy: RejectionPolicy): RejectionPolicy {
  if (typeof policy === 'function' || POLICIES.includes(policy)) return policy;
  throw new TypeError(`rejection must be ${POLICIES.map(show).join(', ')} or a function, but it is ${show(policy)}.`);
}
