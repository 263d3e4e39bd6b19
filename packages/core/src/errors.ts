import { checkFunction } from './support/checks.js';
import { acrossCopies } from './support/copies.js';

/** Any class that extends `Error`. */
export type ErrorClass = abstract new (...args: never[]) => Error;

/** Error classes that keep their identity between threads, by class name. */
export const errorClasses = acrossCopies('errorClasses', () => new Map<string, ErrorClass>());

/**
 * Makes errors of this class arrive from other threads as instances of it. Call it on the thread that receives them.
 * The constructor is not run: the message, stack, cause and own properties are copied.
 */
export function registerError(errorClass: ErrorClass): void {
  checkFunction('The error class', errorClass);
  if (!(errorClass.prototype instanceof Error)) {
    throw new TypeError(`registerError takes a class that extends Error, and ${errorClass.name} does not.`);
  }
  errorClasses.set(errorClass.name, errorClass);
}

/** The future was cancelled. */
export class CancellationError extends Error {
  readonly code = 'ERR_FORKLINE_CANCELLED';
}

/** Thrown by `get()` for a task that failed. `cause` is the task's own error. */
export class ExecutionError extends Error {
  readonly code = 'ERR_FORKLINE_EXECUTION';
}

/** A task ran past its `timeoutMs`, or a timed wait ended. */
export class TimeoutError extends Error {
  readonly code = 'ERR_FORKLINE_TIMEOUT';
}

/** The running task was asked to stop. */
export class InterruptedError extends Error {
  readonly code = 'ERR_FORKLINE_INTERRUPTED';
}

/** The executor is shut down, or its queue is full. */
export class RejectedExecutionError extends Error {
  readonly code = 'ERR_FORKLINE_REJECTED';
}

/** The task's thread died or could not start. */
export class WorkerLostError extends Error {
  readonly code = 'ERR_FORKLINE_WORKER_LOST';
}

/** The task's module could not be loaded, or lacks the export. */
export class TaskLoadError extends Error {
  readonly code = 'ERR_FORKLINE_TASK_LOAD';
}

/** A value cannot cross threads. The message gives the path to it. */
export class SerializationError extends Error {
  readonly code = 'ERR_FORKLINE_SERIALIZATION';
}

/** Names one of Forkline's error classes, and makes `instanceof` accept an error from any copy of that class. */
export function defineError(name: string, errorClass: ErrorClass): void {
  const brand = Symbol.for(`forkline.${name}`);
  Object.defineProperties(errorClass.prototype, {
    name: { value: name, writable: true, configurable: true },
    [brand]: { value: true },
  });
  Object.defineProperties(errorClass, {
    name: { value: name },
    [Symbol.hasInstance]: {
      value(this: ErrorClass, value: unknown): boolean {
        if (this !== errorClass) return Function.prototype[Symbol.hasInstance].call(this, value);
        return typeof value === 'object' && value !== null && brand in value;
      },
    },
  });
  errorClasses.set(`forkline.${name}`, errorClass);
}

for (const [name, errorClass] of Object.entries({
  CancellationError,
  ExecutionError,
  TimeoutError,
  InterruptedError,
  RejectedExecutionError,
  WorkerLostError,
  TaskLoadError,
  SerializationError,
})) {
  defineError(name, errorClass);
}
