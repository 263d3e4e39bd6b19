// `node --import forkline/register app.js` starts a monitor, set by FORKLINE_* variables.
import type { Cluster } from 'node:cluster';
import { subscribe } from 'node:diagnostics_channel';
import { isMainThread } from 'node:worker_threads';
import { isLauncher, isPoolChild } from './launchers.js';

/** Says that a process above this one has the monitor, and holds its `FORKLINE_PORT`. */
const MARK = 'FORKLINE_PARENT_PORT';

type Unstarted = { spawn(options: { envPairs?: string[] }): unknown };

function isApplication(): boolean {
  if (isLauncher() || isPoolChild()) return false;
  const { [MARK]: parentPort, FORKLINE_PORT: port } = process.env;
  const hasOwnPort = Boolean(port) && port !== parentPort;
  return (
    parentPort === undefined || hasOwnPort || (process.getBuiltinModule('node:cluster') as unknown as Cluster).isWorker
  );
}

function markChildren(): void {
  const port = process.env.FORKLINE_PORT || 'default';
  process.env[MARK] = port;
  // A fork that is given an environment of its own still inherits the flag.
  subscribe('child_process', (message) => {
    const child = (message as { process: Unstarted }).process;
    const { spawn } = child;
    child.spawn = (options) => {
      if (!options.envPairs?.some((pair) => pair.startsWith(`${MARK}=`))) options.envPairs?.push(`${MARK}=${port}`);
      return spawn.call(child, options);
    };
  });
}

// Threads inherit the flag, and must not pay for loading the monitor.
if (isMainThread && isApplication()) {
  markChildren();
  import('./from-environment.js')
    .then(({ startFromEnvironment }) => startFromEnvironment())
    .catch((error: Error) => {
      process.emitWarning(`forkline/register started no monitor. ${error.message}`, { type: 'ForklineWarning' });
    });
}
