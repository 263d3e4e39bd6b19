import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { createClient } from '../redis/client.js';
import { repeatStrategy } from '../redis/layout.js';
import { peers } from '../redis/peers.js';
import type { Settings } from './options.js';

/**
 * One stretch of being connected. It never reconnects or repeats a command: at the first trouble it ends, every command
 * in flight rejects, and the next session finds out what happened. Its sockets do not keep the process alive.
 */
export class Session {
  readonly redis: Redis;
  /** Blocks on the event stream. */
  readonly reader: Redis;
  isOpen = true;
  readonly #settings: Settings;
  readonly #onEnd: (error: Error | undefined) => void;
  readonly #heard = new Map<Redis, { bytes: number; silentMs: number }>();
  #queue: Queue | undefined;

  constructor(settings: Settings, onEnd: (error: Error | undefined) => void) {
    this.#settings = settings;
    this.#onEnd = onEnd;
    this.redis = this.#createClient();
    this.reader = this.#createClient();
  }

  /** Only after `connect`. */
  get queue(): Queue {
    return this.#queue as Queue;
  }

  async connect(): Promise<void> {
    await Promise.all([this.redis.connect(), this.reader.connect()]);
    const { queue, prefix } = this.#settings.keys;
    this.#queue = new (peers().bullmq.Queue)(queue, { connection: this.redis, prefix, settings: { repeatStrategy } });
    this.#queue.on('error', (error) => this.end(error));
    await this.#queue.waitUntilReady();
  }

  /**
   * Ends the session if a socket has brought nothing for `limitMs`, as when a host vanishes without closing it. Time is
   * counted in calls, so a submitter that blocked its own event loop does not blame Redis.
   */
  checkPulse(elapsedMs: number, limitMs: number): void {
    for (const [client, heard] of this.#heard) {
      const bytes = client.stream?.bytesRead ?? 0;
      heard.silentMs = bytes === heard.bytes ? heard.silentMs + elapsedMs : 0;
      heard.bytes = bytes;
      if (heard.silentMs > limitMs) this.end(new Error(`it has not answered for ${limitMs} ms`));
    }
  }

  end(error?: Error): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    for (const client of this.#heard.keys()) {
      // On a client that has ended, `disconnect` only starts a timer, which would hold the process.
      if (client.status !== 'end') client.disconnect();
      client.stream?.destroy();
    }
    this.#onEnd(error);
  }

  #createClient(): Redis {
    const client = createClient(this.#settings.address, {
      lazyConnect: true,
      retryStrategy: () => null,
      sentinelRetryStrategy: () => null,
      autoResendUnfulfilledCommands: false,
    });
    this.#heard.set(client, { bytes: 0, silentMs: 0 });
    return client
      .on('connect', () => client.stream.unref())
      .on('error', (error) => this.end(error))
      .on('end', () => this.end(new Error('it closed the connection')));
  }
}
