import { setMaxListeners } from 'node:events';
import type { AddressInfo } from 'node:net';
import { urlOf } from './http/addresses.js';
import { type FetchHandler, fetchHandler } from './http/fetch-handler.js';
import { Metrics } from './http/metrics.js';
import { type NodeHandler, nodeHandler } from './http/node-handler.js';
import { type RouteSettings, routes } from './http/routes.js';
import { listen, stopListening } from './http/server.js';
import type { CommonSettings, MountSettings, Settings } from './options.js';
import { type Runtime, startRuntime } from './runtime.js';
import { Catalog } from './workloads/catalog.js';
import { userFunctions } from './workloads/user-modules.js';

interface Extras {
  processMetrics: boolean;
}

/** A monitor with no port of its own. */
export interface MonitorCore {
  runtime: Runtime;
  catalog: Catalog;
  handler: NodeHandler;
  fetch: FetchHandler;
  close(): Promise<void>;
}

export interface OpenMonitor extends MonitorCore {
  url: string;
}

/** What every monitor is made of, whoever owns the server. */
function assemble(catalog: Catalog, settings: CommonSettings & RouteSettings, extras: Extras): MonitorCore {
  const runtime = startRuntime(catalog, settings);
  const metrics = new Metrics(extras.processMetrics);
  const closed = new AbortController();
  // Each request under way listens.
  setMaxListeners(0, closed.signal);
  const respond = routes(runtime, metrics, settings, closed.signal);
  const close = async (): Promise<void> => {
    closed.abort();
    metrics.close();
    await runtime.close();
  };
  let closing: Promise<void> | undefined;
  return {
    runtime,
    catalog,
    handler: nodeHandler(respond, closed.signal),
    fetch: fetchHandler(respond),
    close: () => (closing ??= close()),
  };
}

/** A monitor for the application's own server. */
export async function mountMonitor(settings: MountSettings): Promise<MonitorCore> {
  return assemble(new Catalog(await userFunctions(settings.workloads)), settings, { processMetrics: false });
}

/** A monitor on a port: what `startMonitor` and the commands share. */
export async function openMonitor(settings: Settings, extras: Extras): Promise<OpenMonitor> {
  const catalog = new Catalog(await userFunctions(settings.workloads));
  const server = await listen(settings.host, settings.port);
  const { port } = server.address() as AddressInfo;
  const core = assemble(catalog, { ...settings, port }, extras);
  server.on('request', core.handler);
  let stopping: Promise<void> | undefined;
  return {
    ...core,
    url: urlOf(settings.host, port) + settings.basePath,
    async close() {
      stopping ??= stopListening(server);
      await Promise.all([stopping, core.close()]);
    },
  };
}
