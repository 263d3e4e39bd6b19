// Rules about the queue in Redis behind a distributed executor or a worker.
import { counted } from '../words.js';
import type { ExecutorRule } from './rule.js';

const disconnected: ExecutorRule = {
  name: 'disconnected',
  check({ snapshot: { outage } }) {
    return outage ? { severity: 'critical', title: 'Disconnected', ...outage } : undefined;
  },
};

/** Not critical: this process is sound, and workers that scale down to none are a normal way to run. */
const noWorkers: ExecutorRule = {
  name: 'no-workers',
  check({ snapshot: { remote } }) {
    if (!remote?.connected || !remote.waiting) return undefined;
    if (remote.hosts.some(({ silent }) => !silent)) return undefined;
    return {
      title: 'No workers',
      message: `The queue "${remote.queue}" has ${counted(remote.waiting, 'job')} waiting, and no live worker.`,
      remedy: 'Start forkline worker with the same Redis, queue name and prefix.',
    };
  },
};

export const remoteRules: ExecutorRule[] = [disconnected, noWorkers];
