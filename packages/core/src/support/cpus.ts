import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';

function readWords(path: string): string[] {
  try {
    return readFileSync(path, 'utf8').trim().split(/\s+/);
  } catch {
    return [];
  }
}

function quotaOf([quota, period]: string[]): number {
  const cpus = Number(quota) / Number(period);
  return cpus > 0 ? cpus : Infinity;
}

/** The tightest CPU quota on this process's control group (v1 or v2) or its parents, in cores. */
export function cpuQuota(root = '/'): number {
  const mount = join(root, 'sys/fs/cgroup');
  const v1 = ['cpu.cfs_quota_us', 'cpu.cfs_period_us'].flatMap((file) => readWords(join(mount, 'cpu', file)));
  let quota = quotaOf(v1);
  const v2Entry = readWords(join(root, 'proc/self/cgroup')).find((entry) => entry.startsWith('0::/'));
  for (
    let group = v2Entry?.slice('0::'.length) ?? '/', last = '';
    group !== last;
    last = group, group = dirname(group)
  ) {
    quota = Math.min(quota, quotaOf(readWords(join(mount, group, 'cpu.max'))));
  }
  return quota;
}

let usable: number | undefined;

/** The cores that this process may use. Node 20 counts the machine's, even in a container with a smaller quota. */
export function usableCpus(): number {
  usable ??= Math.min(availableParallelism(), Math.ceil(cpuQuota()));
  return usable;
}
