import type { Redis, RedisOptions } from 'ioredis';
import type { Address } from './address.js';
import { createClient } from './client.js';
import { DEFAULT_SENTINEL_PORT } from './url.js';

const CHANNEL = '+switch-master';

/**
 * Listens to each Sentinel of the address for a new master. The old one may take writes for seconds more, or for as long
 * as the Sentinels cannot reach it, and those writes are lost. (The detector in ioredis holds the process open.)
 */
export function watchSentinels(
  { options }: Address,
  retryStrategy: RedisOptions['retryStrategy'],
  onNewMaster: (host: string, port: number) => void,
): Redis[] {
  const { sentinels, family, sentinelUsername: username, sentinelPassword: password, sentinelTLS: tls } = options;
  return (sentinels ?? []).map(({ host, port = DEFAULT_SENTINEL_PORT }) => {
    const client = createClient(
      { host, port, family, username, password, tls },
      { retryStrategy, enableReadyCheck: false },
    );
    // One that is down is no trouble as long as another answers, which connecting to the master shows.
    client.on('error', () => {}).on('connect', () => client.stream.unref());
    client.subscribe(CHANNEL).catch(() => {});
    return client.on('message', (_, message: string) => {
      const [name, , , newHost, newPort] = message.split(' ');
      if (name === options.name) onNewMaster(newHost, Number(newPort));
    });
  });
}
