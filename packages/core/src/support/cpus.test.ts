import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cpuQuota, throttledMs } from './cpus.js';

const v1 = (quota: string) => ({
  'sys/fs/cgroup/cpu/cpu.cfs_quota_us': quota,
  'sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n',
});

function rootWith(files: Record<string, string>) {
  const root = mkdtempSync(join(tmpdir(), 'forkline-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return root;
}

test.each([
  ['no control groups', {}, Infinity],
  ['a v1 limit', v1('150000\n'), 1.5],
  ['no v1 limit', v1('-1\n'), Infinity],
  ['a v2 limit', { 'proc/self/cgroup': '0::/\n', 'sys/fs/cgroup/cpu.max': '200000 100000\n' }, 2],
  ['no v2 limit', { 'proc/self/cgroup': '0::/\n', 'sys/fs/cgroup/cpu.max': 'max 100000\n' }, Infinity],
  [
    'a tighter v2 limit on a parent',
    {
      'proc/self/cgroup': '0::/pod/app\n',
      'sys/fs/cgroup/pod/app/cpu.max': '800000 100000\n',
      'sys/fs/cgroup/pod/cpu.max': '300000 100000\n',
    },
    3,
  ],
])('the quota of a container with %s', (_, files, quota) => {
  expect(cpuQuota(rootWith(files))).toBe(quota);
});

test.each([
  ['no control groups', {}, undefined],
  ['v1', { 'sys/fs/cgroup/cpu/cpu.stat': 'nr_throttled 4\n', 'sys/fs/cgroup/cpu/cpu.cfs_period_us': '50000\n' }, 200],
  [
    'v2, however many CPUs were held back',
    {
      'proc/self/cgroup': '0::/pod\n',
      'sys/fs/cgroup/pod/cpu.max': '50000 100000\n',
      'sys/fs/cgroup/pod/cpu.stat': 'nr_periods 10\nnr_throttled 4\nthrottled_usec 2400000\n',
    },
    400,
  ],
])('the time that a container was held back, with %s', (_, files, ms) => {
  expect(throttledMs(rootWith(files))).toBe(ms);
});
