import { PROCESS_OPTION_KEYS, type ProcessPoolOptions, ProcessSettings } from '../backends/processes/options.js';
import { ProcessBackend } from '../backends/processes/process-backend.js';
import { RejectedExecutionError } from '../errors.js';
import type { Job } from '../executor/job.js';
import type { SubmitOptions, Submittable } from '../futures/executor-service.js';
import { checkKeys } from '../support/checks.js';
import { isPoolProcess } from '../support/pool-process.js';
import { contexts } from '../tasks/task-context.js';
import { ResizableExecutor } from './resizable-executor.js';

/** A module that is both the program and a task module would otherwise start children without end. */
function refuseOutsideTask(): void {
  if (!isPoolProcess || contexts.getStore()) return;
  throw new RejectedExecutionError(
    'In a child of a process pool, only a task can use another ProcessPoolExecutor. isMainThread is true there, so a ' +
      'task module that also starts the program would start it in every child. Move the tasks to a module of their own.',
  );
}

/** Runs each task on the main thread of a child process, so that a crash or a huge allocation costs only that task. */
export class ProcessPoolExecutor extends ResizableExecutor {
  constructor(options: ProcessPoolOptions = {}) {
    checkKeys(new.target.name, options, PROCESS_OPTION_KEYS);
    const settings = new ProcessSettings(options);
    super(settings, (owner) => new ProcessBackend(owner, settings));
  }

  override prestart(): number {
    refuseOutsideTask();
    return super.prestart();
  }

  /** @internal */
  override _createJob(work: Submittable<unknown>, options: SubmitOptions | undefined): Job {
    refuseOutsideTask();
    return super._createJob(work, options);
  }
}
