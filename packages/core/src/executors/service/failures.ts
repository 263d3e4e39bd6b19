// What every kind of executor says when it refuses a task, or has an error and no caller to give it to.
import { RejectedExecutionError } from '../../errors.js';
import { guarded, warn } from '../../support/warn.js';
import type { Task } from '../../tasks/task.js';

/** For an executor that is shut down, or else full. */
export function refusalBy(name: string, isShutdown: boolean, queueCapacity: number): RejectedExecutionError {
  return new RejectedExecutionError(
    isShutdown
      ? `"${name}" is shut down and takes no new tasks.`
      : `the queue of "${name}" is full (${queueCapacity} tasks). Use put() to wait for room, or raise queueCapacity.`,
  );
}

/** Gives `error` to the executor's `onError`, or without one makes it a process warning. */
export function reportUnclaimed(
  name: string,
  onError: ((error: unknown, task?: Task) => unknown) | undefined,
  error: unknown,
  task: Task | undefined,
): void {
  if (onError) guarded('onError', () => onError(error, task));
  else warn(task ? `${task.name} failed on "${name}"` : `"${name}"`, error);
}
