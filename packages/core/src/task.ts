import './common.js';

export { InterruptedError, registerError } from './errors.js';
export type { CurrentTask } from './tasks/task-context.js';
export { type Fork, fork, invokeAll, managedBlock } from './worker/fork-api.js';
export { currentTask, sleep, transfer } from './worker/task-api.js';
