// How the operating system says that a thread has spent its time. Only Linux tells on every Node, and only it knows
// the wait for a core.
import { readFileSync, readlinkSync } from 'node:fs';

export interface ThreadTime {
  readonly cpuMs: number;
  /** Ready to run, with no core free. */
  readonly coreWaitMs: number | undefined;
}

function readSchedstat(folder: string): ThreadTime | undefined {
  try {
    const [cpu, coreWait] = readFileSync(`${folder}/schedstat`, 'utf8').split(' ').map(Number);
    // A kernel that keeps no such figures gives zeros.
    return cpu > 0 ? { cpuMs: cpu / 1e6, coreWaitMs: coreWait / 1e6 } : undefined;
  } catch {
    return undefined;
  }
}

/** The calling thread's time since it started. */
export function ownThreadTime(): ThreadTime | undefined {
  // Linux counts a running thread's time only at each tick of its clock. Asking for this makes it count now.
  process.cpuUsage();
  const fromLinux = process.platform === 'linux' ? readSchedstat('/proc/thread-self') : undefined;
  if (fromLinux) return fromLinux;
  const usage = (process as { threadCpuUsage?(): NodeJS.CpuUsage }).threadCpuUsage?.();
  return usage && { cpuMs: (usage.user + usage.system) / 1000, coreWaitMs: undefined };
}

/** The calling thread's id for {@link threadTimeOf}, or 0 if the system gives none. */
export function systemThreadId(): number {
  try {
    return Number(readlinkSync('/proc/thread-self').split('/').at(-1));
  } catch {
    return 0;
  }
}

/** The time of another thread, of this process or of a child, to within a few milliseconds. */
export function threadTimeOf(systemId: number): ThreadTime | undefined {
  return systemId > 0 ? readSchedstat(`/proc/${systemId}/task/${systemId}`) : undefined;
}
