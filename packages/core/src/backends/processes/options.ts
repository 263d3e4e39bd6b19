import { checkInteger, refuse } from '../../support/checks.js';
import { pack } from '../../transport/codec/parcel.js';
import { LEAVES_PROCESS } from '../../transport/pipes/frames.js';
import type { ThreadPoolOptions } from '../workers/options.js';
import { MOST_THREADS, POOL_OPTION_KEYS, PoolSettings } from '../workers/settings.js';

/** Options of a `ProcessPoolExecutor`. Where one speaks of a thread, it means a child process. */
export interface ProcessPoolOptions extends Omit<ThreadPoolOptions, 'threads' | 'spinMs'> {
  /** Sets `coreThreads` and `maxThreads` together. Default: the cores that this process may use. */
  processes?: number;
  /** Kills a child whose resident memory passes this many megabytes, and fails its task. Default: no limit. */
  maxRssMb?: number;
}

/** The keys of {@link ProcessPoolOptions}. */
export const PROCESS_OPTION_KEYS: readonly string[] = [
  ...['processes', 'maxRssMb'],
  ...POOL_OPTION_KEYS.filter((key) => key !== 'threads' && key !== 'spinMs'),
];

function checkProcesses({ processes, coreThreads, maxThreads }: ProcessPoolOptions): number | undefined {
  if (processes === undefined) return undefined;
  if (coreThreads !== undefined || maxThreads !== undefined) {
    throw new TypeError('Give either processes, or coreThreads and maxThreads, but not both.');
  }
  return checkInteger('processes', processes, 1, MOST_THREADS);
}

/** A process pool's options, checked and with their defaults. */
export class ProcessSettings extends PoolSettings {
  readonly maxRssMb: number;

  constructor(options: ProcessPoolOptions) {
    super('process-pool', { ...options, threads: checkProcesses(options) });
    const { maxRssMb = Infinity } = options;
    if (typeof maxRssMb !== 'number' || !(maxRssMb > 0)) refuse('maxRssMb', 'a number of megabytes above 0', maxRssMb);
    this.maxRssMb = maxRssMb;
    const { env, workerData, resourceLimits } = this.worker;
    if (typeof env === 'symbol') throw new TypeError('worker.env cannot be SHARE_ENV: processes share no environment.');
    for (const key of ['codeRangeSizeMb', 'stackSizeMb'] as const) {
      if (resourceLimits?.[key] !== undefined) throw new TypeError(`worker.resourceLimits.${key} is only for threads.`);
    }
    pack(workerData, 'worker.workerData', LEAVES_PROCESS);
  }
}
