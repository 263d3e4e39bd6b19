import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Redis } from 'ioredis';
import { VERSION } from '../envelope/format.js';
import { epochMsOf, HOST_FORGOTTEN_MS, type HostRecord, type Keys, readHosts } from '../redis/layout.js';

const WRITES_BETWEEN_TIDYING = 60;

export type Load = Pick<HostRecord, 'threads' | 'activeThreads' | 'succeeded' | 'failed' | 'threadRestarts'>;

/** A worker's entry among the hosts of its queue. */
export class HostEntry {
  /** Containers share host names and process ids, so it has a random part. */
  readonly id: string = `${hostname()}-${process.pid}-${randomBytes(3).toString('hex')}`;
  readonly #redis: Redis;
  readonly #key: string;
  #writes = 0;

  constructor(redis: Redis, keys: Keys) {
    this.#redis = redis;
    this.#key = keys.hosts;
  }

  /** Writes the entry, and now and then removes those of hosts that died. */
  async write(load: Load): Promise<void> {
    const seenAt = epochMsOf(await this.#redis.time());
    const record: HostRecord = { forkline: VERSION, hostname: hostname(), pid: process.pid, ...load, seenAt };
    await this.#redis.hset(this.#key, this.id, JSON.stringify(record));
    if (this.#writes++ % WRITES_BETWEEN_TIDYING !== 0) return;
    for (const [id, other] of readHosts(await this.#redis.hgetall(this.#key))) {
      if (seenAt - other.seenAt > HOST_FORGOTTEN_MS) await this.#redis.hdel(this.#key, id);
    }
  }

  async remove(): Promise<void> {
    await this.#redis.hdel(this.#key, this.id);
  }
}
