import { readdirSync, readFileSync } from 'node:fs';

/** Only Linux lists these. `task` is a path below `/proc`. */
export function childrenOf(task: string): number[] {
  try {
    return (readFileSync(`/proc/${task}/children`, 'latin1').match(/\d+/g) ?? []).map(Number);
  } catch {
    return [];
  }
}

function threadsOf(pid: number): string[] {
  try {
    return readdirSync(`/proc/${pid}/task`);
  } catch {
    return [];
  }
}

function childrenOfProcess(pid: number): number[] {
  return threadsOf(pid).flatMap((thread) => childrenOf(`${pid}/task/${thread}`));
}

function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

/** The parent goes first, or a shell would start its next command. */
export function killTree(pid: number): void {
  const children = childrenOfProcess(pid);
  kill(pid);
  for (const child of children) killTree(child);
}

/** Kills what is left of the process group that `leader` began. Windows has no groups. */
export function killGroup(leader: number): void {
  if (process.platform !== 'win32') kill(-leader);
}

/** Kills this process, which leads a group, and all that it has started. */
export function killOwnTree(): void {
  for (const child of childrenOfProcess(process.pid)) killTree(child);
  killGroup(process.pid);
  kill(process.pid);
}
