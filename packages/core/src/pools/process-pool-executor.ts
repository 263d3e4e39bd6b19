import { PROCESS_OPTION_KEYS, type ProcessPoolOptions, ProcessSettings } from '../backends/processes/options.js';
import { ProcessBackend } from '../backends/processes/process-backend.js';
import { checkKeys } from '../support/checks.js';
import { ResizableExecutor } from './resizable-executor.js';

/** Runs each task on the main thread of a child process, so that a crash or a huge allocation costs only that task. */
export class ProcessPoolExecutor extends ResizableExecutor {
  constructor(options: ProcessPoolOptions = {}) {
    checkKeys(new.target.name, options, PROCESS_OPTION_KEYS);
    const settings = new ProcessSettings(options);
    super(settings, (owner) => new ProcessBackend(owner, settings));
  }
}
