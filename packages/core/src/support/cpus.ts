import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const V1_GROUP = 'sys/fs/cgroup/cpu';

function readWords(path: string): string[] {
  try {
    // Most of these files are missing, and to ask costs less than an error.
    return existsSync(path) ? readFileSync(path, 'utf8').trim().split(/\s+/) : [];
  } catch {
    return [];
  }
}

function quotaOf([quota, period]: string[]): number {
  const cpus = Number(quota) / Number(period);
  return cpus > 0 ? cpus : Infinity;
}

/** The folders of this process's v2 control group and of its parents. */
function v2Groups(root: string): string[] {
  const entry = readWords(join(root, 'proc/self/cgroup')).find((word) => word.startsWith('0::/'));
  const groups = [entry?.slice('0::'.length) ?? '/'];
  while (dirname(groups[0]) !== groups[0]) groups.unshift(dirname(groups[0]));
  return groups.map((group) => join(root, 'sys/fs/cgroup', group));
}

/** The tightest CPU quota on this process's control group (v1 or v2) or its parents, in cores. */
export function cpuQuota(root = '/'): number {
  const v1 = ['cpu.cfs_quota_us', 'cpu.cfs_period_us'].flatMap((file) => readWords(join(root, V1_GROUP, file)));
  return Math.min(quotaOf(v1), ...v2Groups(root).map((group) => quotaOf(readWords(join(group, 'cpu.max')))));
}

/**
 * The length of all the periods in which a quota has held one of those groups back, if the system says. The kernel's own
 * time is summed over the CPUs, and so can exceed the time that passed.
 */
export function throttledMs(root = '/'): number | undefined {
  const timeIn = (group: string, periodFile: string): number[] => {
    const words = readWords(join(group, 'cpu.stat'));
    const periodMs = Number(readWords(join(group, periodFile)).at(-1)) / 1_000;
    const periods = words.includes('nr_throttled') ? Number(words[words.indexOf('nr_throttled') + 1]) : Number.NaN;
    return periods * periodMs >= 0 ? [periods * periodMs] : [];
  };
  const v1 = timeIn(join(root, V1_GROUP), 'cpu.cfs_period_us');
  const times = [...v1, ...v2Groups(root).flatMap((group) => timeIn(group, 'cpu.max'))];
  return times.length > 0 ? Math.max(...times) : undefined;
}

let usable: number | undefined;

/** The cores that this process may use. Node 20 counts the machine's, even in a container with a smaller quota. */
export function usableCpus(): number {
  usable ??= Math.min(process.getBuiltinModule('node:os').availableParallelism(), Math.ceil(cpuQuota()));
  return usable;
}
