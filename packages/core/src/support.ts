// Checks, clocks, tasks and cron expressions, so that the other workspaces treat them as core does.
// The package does not export it. All who use it also use the executors, so the build keeps the two in one file.
import './index.js';

export { defineError } from './errors.js';
export { WaitingRoom } from './executor/waiting-room.js';
export { type CronTimes, cronTimes, isAmbiguousZone } from './pools/scheduled/cron.js';
export { checkOnFailure } from './pools/scheduled/on-failure.js';
export { Alarm } from './support/alarm.js';
export { checkDuration, checkInteger, checkKeys, show } from './support/checks.js';
export { now, performanceClock, toEpochMs } from './support/clock.js';
export { acrossCopies } from './support/copies.js';
export { packageFile, requireLazily } from './support/package-file.js';
export { trueFramesOf } from './support/true-frames.js';
export { guarded, warn } from './support/warn.js';
export {
  checkTask,
  isChunk,
  isTask,
  Task,
  type TaskFunction,
  taskFunction,
  taskMaker,
  taskModulePaths,
} from './tasks/task.js';
