// Series, task logs, health rules and recordings, as functions of facts. Nothing here reads a clock or an executor.
export * from './comparison/compare.js';
export * from './comparison/totals.js';
export * from './durations.js';
export * from './excerpt.js';
export * from './executor-history.js';
export type { Hang } from './hang.js';
export * from './health/health.js';
export * from './heap-history.js';
export * from './incidents.js';
export * from './process-history.js';
export * from './recording.js';
export * from './recording-format.js';
export * from './series.js';
export * from './step.js';
export * from './task-log.js';
export * from './what-if/what-if.js';
