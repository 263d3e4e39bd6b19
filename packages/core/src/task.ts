import './common.js';

export { InterruptedError, registerError } from './errors.js';
export type { CurrentTask } from './tasks/task-context.js';
export { type ClassOptions, registerClass } from './transport/codec/classes.js';
export { type Fork, fork, invokeAll, managedBlock } from './worker/fork-api.js';
export { currentTask, type Host, host, sleep, transfer } from './worker/task-api.js';
