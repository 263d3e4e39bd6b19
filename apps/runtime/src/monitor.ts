import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { urlOf } from './http/addresses.js';
import { Metrics } from './http/metrics.js';
import { routes } from './http/routes.js';
import type { Settings } from './options.js';
import { type Runtime, startRuntime } from './runtime.js';
import { Catalog } from './workloads/catalog.js';
import { userFunctions } from './workloads/user-modules.js';

const MOST_CONNECTIONS = 512;

const LISTEN_PROBLEMS: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Choose another port, or 0 for any free one',
  EACCES: 'that is not permitted. Choose a port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'that name is unknown',
};

async function listen(server: Server, { host, port }: Settings): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const error = new Error(`Cannot listen on ${host}:${port}: ${LISTEN_PROBLEMS[code] ?? message}.`, { cause });
    throw Object.assign(error, { code });
  }
}

export interface OpenMonitor {
  url: string;
  runtime: Runtime;
  catalog: Catalog;
  close(): Promise<void>;
}

/** What `startMonitor` and `forkline serve` share. */
export async function openMonitor(settings: Settings, extras: { processMetrics: boolean }): Promise<OpenMonitor> {
  const catalog = new Catalog(await userFunctions(settings.workloads));
  const server = createServer({ headersTimeout: 20_000, requestTimeout: 30_000 });
  server.maxConnections = MOST_CONNECTIONS;
  await listen(server, settings);
  const runtime = startRuntime(catalog, settings.health, settings.keepValues);
  const metrics = new Metrics(extras.processMetrics);
  server.on('request', routes(runtime, metrics, settings));

  const close = async (): Promise<void> => {
    const closed = once(server.close(), 'close');
    // Cut, not ended: a subscription that ends in good order tells its client not to reconnect.
    server.closeAllConnections();
    metrics.close();
    await Promise.all([closed, runtime.close()]);
  };
  let closing: Promise<void> | undefined;
  return {
    url: urlOf(settings.host, (server.address() as AddressInfo).port),
    runtime,
    catalog,
    close: () => (closing ??= close()),
  };
}
