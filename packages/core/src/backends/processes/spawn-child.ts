import type { ChildProcess } from 'node:child_process';
import { packageFile } from '../../support/package-file.js';
import { POOL_PROCESS_ENTRY } from '../../support/pool-process.js';
import type { WorkerSettings } from '../workers/options.js';

/** Flags that say what the parent runs or how it is debugged. */
const PARENT_ONLY = /^(?:-[epi]|-pe|--(?:eval|print|interactive|input-type|(?:inspect|debug|test|watch)[\w-]*))(?:=|$)/;

function inheritedFlags(): string[] {
  // Among Node's own flags, a word that is no flag is the value of the one before it.
  return process.execArgv.filter(
    (word, at, all) => !PARENT_ONLY.test(word.startsWith('-') ? word : (all[at - 1] ?? '')),
  );
}

function limitFlags({
  maxOldGenerationSizeMb: old,
  maxYoungGenerationSizeMb: young,
}: WorkerSettings['resourceLimits'] = {}): string[] {
  // The young generation is three semi-spaces.
  return [
    ...(old ? [`--max-old-space-size=${Math.ceil(old)}`] : []),
    ...(young ? [`--max-semi-space-size=${Math.ceil(young / 3)}`] : []),
  ];
}

/** Starts a child with the descriptors of `Fd`. It leads a session of its own, so a terminal's Ctrl-C does not reach it. */
export function spawnChild({ execArgv, resourceLimits, env }: WorkerSettings, ledgerFd: number): ChildProcess {
  const flags = [...(execArgv ?? inheritedFlags()), ...limitFlags(resourceLimits)];
  const args = [...flags, packageFile(POOL_PROCESS_ENTRY), ...process.argv.slice(2)];
  const child = process.getBuiltinModule('node:child_process').spawn(process.execPath, args, {
    stdio: ['ignore', 'inherit', 'pipe', 'pipe', 'pipe', 'pipe', ledgerFd],
    env: (env as NodeJS.ProcessEnv | undefined) ?? process.env,
    // On Windows that would open a console, and let the child outlive its parent.
    detached: process.platform !== 'win32',
    windowsHide: true,
  });
  // Node says why only later.
  child.on('error', () => {});
  if (child.pid !== undefined) return child;
  throw new Error(
    `the system would not start ${process.execPath}. Check its limits on processes, open files and memory`,
  );
}
