// `node --import forkline/register app.js` starts a monitor, set by FORKLINE_* variables.
import { isMainThread } from 'node:worker_threads';

/** Programs that only start the application. `NODE_OPTIONS` reaches them first, and they must leave it the port. */
const LAUNCHERS = '(?:np[mx]|pnp[mx]|yarn|corepack|tsx|nodemon|cross-env|dotenv)(?:-cli|-[\\d.]+)?';
const LAUNCHER = new RegExp(`/node_modules/${LAUNCHERS}/|(?:bin|releases)/${LAUNCHERS}(?:\\.[cm]?js)?$`);

// Threads inherit the flag, and must not pay for loading the monitor.
if (isMainThread && !LAUNCHER.test(process.argv[1]?.replaceAll('\\', '/') ?? '')) {
  import('./from-environment.js')
    .then(({ startFromEnvironment }) => startFromEnvironment())
    .catch((error: Error) => {
      process.emitWarning(`forkline/register started no monitor. ${error.message}`, { type: 'ForklineWarning' });
    });
}
