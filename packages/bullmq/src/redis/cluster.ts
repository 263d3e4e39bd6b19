import type { Redis } from 'ioredis';
import type { Keys } from './layout.js';

/** Throws if the server is part of a cluster, where BullMQ's scripts cannot reach the keys of a queue together. */
export async function refuseCluster(redis: Redis, keys: Keys): Promise<void> {
  // A hash tag puts them in one slot. If another node has that slot, the first command says so.
  if (/\{[^}]+\}/.test(keys.own)) return;
  // Some hosted servers do not say.
  const info = await redis.info('cluster').catch(() => '');
  if (info.includes('cluster_enabled:1')) throw new Error('it runs in cluster mode');
}
