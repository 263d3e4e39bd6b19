import type { Socket } from 'node:net';
import { nextTick } from 'node:process';
import { clearInterval, setInterval } from 'node:timers';
import type { Redis, RedisOptions } from 'ioredis';
import type { Address } from './address.js';
import { createClient, retryDelayMs } from './client.js';
import { isNotMaster } from './problems.js';
import { watchSentinels } from './sentinels.js';

const CHECK_EVERY_MS = 500;
/** Well above the second for which a command may block. */
const SHORTEST_SILENCE_MS = 3_000;
/** What `reconnectOnError` returns to have ioredis send the command again on the next socket. */
const RESEND = 2;

export interface ConnectionSettings {
  readonly address: Address;
  /** How long Redis may leave a socket without an answer. */
  readonly connectTimeoutMs: number;
  /**
   * Whether its clients connect again by themselves, and repeat the commands that had no answer. If not, those commands
   * reject, and the owner opens another connection.
   */
  readonly reconnects: boolean;
  /** Called for each sign of trouble, with the best reason so far. */
  onLost(cause: Error): void;
}

/** Joins the commands of one turn of the event loop into one write. ioredis makes a system call for each. */
function coalesceWrites(socket: Socket): void {
  const write = socket.write.bind(socket) as (...args: unknown[]) => boolean;
  socket.write = (...args: unknown[]): boolean => {
    if (socket.writableCorked === 0) {
      socket.cork();
      nextTick(() => socket.uncork());
    }
    return write(...args);
  };
}

function awaitsAnswer({ status, commandQueue }: Redis): boolean {
  return status === 'connecting' || status === 'connect' || (status === 'ready' && commandQueue.length > 0);
}

/**
 * The sockets that a submitter or a worker has to Redis. They are given up together when one of them fails, closes or
 * goes silent, or when the server is no longer the master. They do not keep the process alive.
 */
export class Connection {
  readonly #settings: ConnectionSettings;
  readonly #clients = new Map<Redis, { bytes: number; silentMs: number }>();
  readonly #sentinels: Redis[];
  readonly #timer: NodeJS.Timeout;
  /** Set from the first sign of trouble until `confirm`. */
  #cause: Error | undefined;
  #losses = 0;
  #isClosed = false;

  constructor(settings: ConnectionSettings) {
    this.#settings = settings;
    this.#timer = setInterval(() => this.#checkSilence(), CHECK_EVERY_MS).unref();
    this.#sentinels = watchSentinels(settings.address, this.#retryStrategy, (host, port) => this.#follow(host, port));
  }

  /** Adds a client. If it does not reconnect, it waits for `connect`, whose promise tells how that went. */
  open(options?: RedisOptions): Redis {
    const { address, reconnects } = this.#settings;
    const client = createClient(address.options, {
      ...options,
      lazyConnect: !reconnects,
      retryStrategy: this.#retryStrategy,
      sentinelRetryStrategy: this.#retryStrategy,
      autoResendUnfulfilledCommands: reconnects,
      reconnectOnError: (error) => {
        if (!isNotMaster(error)) return false;
        this.#lose([client], error);
        return reconnects && RESEND;
      },
    });
    this.#clients.set(client, { bytes: 0, silentMs: 0 });
    // BullMQ's worker makes the client on which it blocks this way.
    client.duplicate = ((more?: RedisOptions) => this.open(more)) as Redis['duplicate'];
    return client
      .on('connect', () => coalesceWrites(client.stream.unref()))
      .on('error', (error) => this.#lose([client], error.message === 'Connection is closed.' ? undefined : error))
      .on(reconnects ? 'reconnecting' : 'end', () => this.#lose([]));
  }

  /** Call it when Redis has taken a write. It says whether the trouble is over, which needs every client back. */
  confirm(): boolean {
    // One that has ended was closed by BullMQ, which opens it again when it needs it.
    const isBack = ({ status }: Redis): boolean => status === 'ready' || status === 'end';
    if (this.#cause && ![...this.#clients.keys()].every(isBack)) return false;
    this.#cause = undefined;
    this.#losses = 0;
    return true;
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
    for (const client of [...this.#clients.keys(), ...this.#sentinels]) {
      // On a client that has ended, `disconnect` only starts a timer, which would hold the process.
      if (client.status !== 'end') client.disconnect();
      client.stream?.destroy();
    }
  }

  /** ioredis counts afresh after each login, which a replica accepts too, so losses are counted as well. */
  readonly #retryStrategy = (tries: number): number | null =>
    this.#settings.reconnects ? retryDelayMs(Math.max(tries, this.#losses)) : null;

  /** Only the first sign drops every socket. Otherwise each one that is retrying would keep dropping the rest. */
  #lose(clients: Redis[], error?: Error): void {
    if (this.#isClosed) return;
    // ioredis 5 keeps the arguments of a refused login there, and whoever logs the cause would print the password.
    if (error && 'command' in error) delete error.command;
    const dropped = this.#cause ? clients : [...this.#clients.keys()];
    this.#cause = error ?? this.#cause ?? new Error('it closed the connection');
    if (clients.some(({ stream }) => stream?.writable)) this.#losses++;
    for (const { stream } of dropped) stream?.destroy();
    this.#settings.onLost(this.#cause);
  }

  #follow(host: string, port: number): void {
    const elsewhere = [...this.#clients.keys()].filter(
      ({ stream }) => stream && (stream.remoteAddress !== host || stream.remotePort !== port),
    );
    if (elsewhere.length > 0) this.#lose(elsewhere, new Error(`Sentinel has made ${host}:${port} the master`));
  }

  /** Time is counted in calls, so a process that blocked its own event loop does not blame Redis. */
  #checkSilence(): void {
    const limitMs = Math.max(this.#settings.connectTimeoutMs, SHORTEST_SILENCE_MS);
    for (const [client, heard] of this.#clients) {
      const bytes = client.stream?.bytesRead ?? 0;
      heard.silentMs = bytes === heard.bytes && awaitsAnswer(client) ? heard.silentMs + CHECK_EVERY_MS : 0;
      heard.bytes = bytes;
      if (heard.silentMs <= limitMs) continue;
      heard.silentMs = 0;
      this.#lose([client], new Error(`it has not answered for ${limitMs} ms`));
    }
  }
}
