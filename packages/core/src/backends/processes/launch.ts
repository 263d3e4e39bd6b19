import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { packageFile } from '../../support/package-file.js';
import { POOL_PROCESS_ENTRY } from '../../support/pool-process.js';
import { PoolLedger } from '../../transport/pipes/ledger.js';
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
function spawnChild({ execArgv, resourceLimits, env }: WorkerSettings, ledgerFd: number): ChildProcess {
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

/** A process that has been started, and waits for its first message. It does not keep the parent alive. */
export interface Launch {
  readonly child: ChildProcess;
  /** By descriptor. */
  readonly pipes: readonly Socket[];
  readonly ledger: PoolLedger;
}

export function launch(settings: WorkerSettings): Launch {
  const ledger = new PoolLedger();
  try {
    const child = spawnChild(settings, ledger.fd);
    const pipes = child.stdio as unknown as Socket[];
    // The child's exit says all that there is to say of a broken pipe.
    for (const pipe of pipes) pipe?.on('error', () => {}).unref();
    child.unref();
    return { child, pipes, ledger };
  } catch (error) {
    ledger.close();
    throw error;
  }
}
