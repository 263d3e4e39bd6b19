import { FutureTask, type Task } from '@forkline/core';
import type { TaskFacts } from '@forkline/core/observe';
import type { Run } from './run.js';

/** A run while an executor has it. */
export class RunFuture extends FutureTask<unknown> {
  readonly call: Run;
  /** How long it had waited in the task queue. */
  readonly queuedMs: number;
  facts: TaskFacts | undefined;
  readonly #onDone: () => void;

  constructor(task: Task, call: Run, onDone: () => void) {
    super(task);
    this.call = call;
    this.queuedMs = call.queuedMs;
    this.#onDone = onDone;
  }

  protected override done(): void {
    this.#onDone();
  }
}
