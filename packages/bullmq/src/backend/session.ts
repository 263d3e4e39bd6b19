import type { CronTimes } from '@forkline/core/support';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { refuseCluster } from '../redis/cluster.js';
import { Connection } from '../redis/connection.js';
import { peers } from '../redis/peers.js';
import type { Settings } from './options.js';

/**
 * One stretch of being connected. It never reconnects or repeats a command: at the first trouble it ends, every command
 * in flight rejects, and the next session finds out what happened.
 */
export class Session {
  readonly redis: Redis;
  /** Blocks on the event stream. */
  readonly reader: Redis;
  isOpen = true;
  /** BullMQ asks this for the first run of the schedule that is being stored. They are stored one at a time. */
  firstRunAfter: CronTimes = () => undefined;
  readonly #settings: Settings;
  readonly #connection: Connection;
  readonly #onEnd: (error: Error | undefined) => void;
  readonly #firstReadings = new Set<Promise<unknown>>();
  #queue: Queue | undefined;

  constructor(settings: Settings, onEnd: (error: Error | undefined) => void) {
    const { address, connectTimeoutMs } = settings;
    this.#settings = settings;
    this.#onEnd = onEnd;
    this.#connection = new Connection({
      address,
      connectTimeoutMs,
      reconnects: false,
      onLost: (cause) => this.end(cause),
    });
    this.redis = this.#connection.open();
    this.reader = this.#connection.open();
  }

  /** Only after `connect`. */
  get queue(): Queue {
    return this.#queue as Queue;
  }

  async connect(): Promise<void> {
    await Promise.all([this.redis.connect(), this.reader.connect()]);
    await refuseCluster(this.redis, this.#settings.keys);
    const { queue, prefix } = this.#settings.keys;
    this.#queue = new (peers().bullmq.Queue)(queue, {
      connection: this.redis,
      prefix,
      // An executor that only watches writes nothing, so it can use a replica or a read-only user.
      skipMetasUpdate: true,
      settings: { repeatStrategy: (epochMs) => this.firstRunAfter(epochMs) },
    });
    this.#queue.on('error', (error) => this.end(error));
    await this.#queue.waitUntilReady();
  }

  /** Keeps events back until `reading` has opened its job. They come on another socket, and could overtake the answer. */
  aheadOfEvents<T>(reading: Promise<T>): Promise<T> {
    this.#firstReadings.add(reading);
    return reading.finally(() => this.#firstReadings.delete(reading));
  }

  /** Waits for the readings that are under way. One that begins later sees all that has been announced by now. */
  async firstReadings(): Promise<void> {
    await Promise.allSettled(this.#firstReadings);
  }

  /** Ends the session if the server is a replica, by a write that changes nothing. Other refusals are left to the jobs. */
  async checkMaster(): Promise<void> {
    await this.redis.del(this.#settings.keys.cancelled('')).catch(() => {});
  }

  end(error?: Error): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#connection.close();
    this.#onEnd(error);
  }
}
