import { CancellationError } from '@forkline/core';
import { writeFailure } from '../envelope/envelope.js';

const LONGEST_STACK = 10_000;

/** The error by which a job fails. BullMQ stores its message as the reason, and tools that list jobs show its stack. */
export class JobFailure extends Error {
  readonly mayRetry: boolean;

  constructor(reason: string, mayRetry: boolean, stack?: string) {
    super(reason);
    this.mayRetry = mayRetry;
    // BullMQ goes by this name.
    if (!mayRetry) this.name = 'UnrecoverableError';
    this.stack = stack?.slice(0, LONGEST_STACK);
  }
}

/** The failure that stores `thrown` whole. */
export function failureOf(thrown: unknown, runMs: number | undefined, mayRetry: boolean): JobFailure {
  const stack = thrown instanceof Error && typeof thrown.stack === 'string' ? thrown.stack : undefined;
  return new JobFailure(writeFailure(thrown, runMs), mayRetry, stack);
}

/** Ends a job that is not wanted any more, which is no failure of its task. */
export class JobCancelled extends JobFailure {
  constructor(id: string) {
    super(writeFailure(new CancellationError(`Task ${id} was cancelled.`), undefined), false);
  }
}
