// `node --import forkline/register app.js` starts a monitor, set by FORKLINE_* variables.
import { isMainThread } from 'node:worker_threads';

// Threads inherit the flag, and must not pay for loading the monitor.
if (isMainThread) {
  import('./from-environment.js')
    .then(({ startFromEnvironment }) => startFromEnvironment())
    .catch((error: Error) => {
      process.emitWarning(`forkline/register started no monitor. ${error.message}`, { type: 'ForklineWarning' });
    });
}
