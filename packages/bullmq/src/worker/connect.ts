import type { Socket } from 'node:net';
import { nextTick } from 'node:process';
import { Alarm } from '@forkline/core/backend';
import type { Redis } from 'ioredis';
import type { Address } from '../redis/address.js';
import { createClient, isLoginRefused, retryDelayMs, unavailable } from '../redis/client.js';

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

/** Resolves to a client that reconnects for ever, or rejects if there is no first connection within `timeoutMs`. */
export function connect(address: Address, timeoutMs: number): Promise<Redis> {
  const redis = createClient(address, { lazyConnect: false, retryStrategy: retryDelayMs });
  redis.on('connect', () => coalesceWrites(redis.stream));
  return new Promise((resolve, reject) => {
    let lastError: Error | undefined;
    const giveUp = (): void => {
      alarm.cancel();
      redis.disconnect();
      reject(unavailable(address, lastError, 'The worker did not start.'));
    };
    const alarm = new Alarm(timeoutMs, giveUp);
    const onError = (error: Error): void => {
      if (isLoginRefused(lastError)) return;
      lastError = error;
      if (isLoginRefused(error)) giveUp();
    };
    redis.on('error', onError).once('ready', () => {
      alarm.cancel();
      redis.off('error', onError).on('error', () => {});
      resolve(redis);
    });
  });
}

/** Whether Redis says that it keeps no append-only file. Some hosted ones do not say. */
export async function lacksAppendOnlyFile(redis: Redis): Promise<boolean> {
  return (await redis.info('persistence').catch(() => '')).includes('aof_enabled:0');
}
