import { setMaxListeners } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isLoopback, urlOf } from './http/addresses.js';
import { type FetchHandler, fetchHandler } from './http/fetch-handler.js';
import { Metrics, NO_METRICS } from './http/metrics.js';
import { type NodeHandler, nodeHandler } from './http/node-handler.js';
import { type RouteSettings, routes } from './http/routes.js';
import { listen, stopListening } from './http/server.js';
import { sharedMetrics } from './http/shared-metrics.js';
import { SignOuts } from './http/sign-outs.js';
import type { CommonSettings, MountSettings, Settings } from './options.js';
import { recordedProcesses } from './processes/recorded-processes.js';
import type { Recording } from './recording/read.js';
import { isHeldBySibling, takeOver } from './remote/shared-port.js';
import { SocketFolder } from './remote/socket-folder.js';
import type { WatchSettings } from './remote/watched.js';
import { runtimeOver, startRuntime } from './runtime.js';
import { Catalog } from './workloads/catalog.js';
import type { Demo } from './workloads/demo.js';
import { userFunctions } from './workloads/user-modules.js';

interface Extras {
  processMetrics: boolean;
  watch?: WatchSettings;
  /** Lets the process end while the monitor is open. */
  unref?: boolean;
  /** Whether the primary of a cluster has this monitor too. Port 0 then gives it another port than its workers. */
  isInEveryProcess?: boolean;
}

/** A monitor with no port of its own. */
export interface MonitorCore {
  demo: Demo;
  catalog: Catalog;
  handler: NodeHandler;
  fetch: FetchHandler;
  close(): Promise<void>;
}

/** The ways to a monitor that has a port. */
export interface Entrance {
  url: string;
  token: string | undefined;
  signInUrl: string;
  /** For a terminal or a log, where a token that the user gave must not appear. */
  printedUrl: string;
}

export interface OpenMonitor extends MonitorCore, Entrance {}

function entranceOf({ host, basePath, token, isTokenMade }: Settings, port: number): Entrance {
  const url = urlOf(host, port) + basePath;
  // A browser sends what follows # to no server, so no access log has it.
  const signInUrl = token === undefined ? url : `${url}/#token=${encodeURIComponent(token)}`;
  return { url, token, signInUrl, printedUrl: isTokenMade ? signInUrl : url };
}

function listeningOn(port: number, settings: Settings): Settings & RouteSettings {
  return { ...settings, port, hasOpenMetrics: settings.isTokenMade && isLoopback(settings.host) };
}

function closer(): AbortController {
  const closed = new AbortController();
  // Each request under way listens.
  setMaxListeners(0, closed.signal);
  return closed;
}

/** Monitors are siblings only if a caller cannot choose between them. One with a port to itself is scraped by itself. */
function folderOf({ host, port, basePath, token }: RouteSettings): SocketFolder {
  return new SocketFolder([host, port, basePath, token]);
}

/** What every live monitor is made of, whoever owns the server. */
function assemble(
  catalog: Catalog,
  settings: CommonSettings & RouteSettings,
  extras: Extras,
  folder = folderOf(settings),
): MonitorCore {
  const { host, port, controls } = settings;
  const sharedPort = host === undefined || port === undefined ? undefined : { host, port };
  const runtime = startRuntime(catalog, settings, { folder, sharedPort, watch: extras.watch });
  const { local, processes } = runtime;
  const metrics = new Metrics(extras.processMetrics, local);
  const closed = closer();
  const signOuts = new SignOuts(processes.siblings);
  const allMetrics = sharedMetrics(metrics, local.name, processes);
  const respond = routes(runtime.everything, allMetrics, { ...settings, signOuts }, closed.signal);
  // Only this user can reach the socket, so it needs no token.
  const toSiblings = routes(runtime.ownProcess, metrics, { basePath: '', allowedHosts: [], controls }, closed.signal);
  processes.siblings.join(nodeHandler(signOuts.hearing(toSiblings), closed.signal));
  const close = async (): Promise<void> => {
    closed.abort();
    metrics.close();
    await runtime.close();
  };
  let closing: Promise<void> | undefined;
  return {
    demo: local.demo,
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

function portOf(server: Server): number {
  return (server.address() as AddressInfo).port;
}

/** A monitor on a port: what `startMonitor` and the commands share. */
export async function openMonitor(settings: Settings, extras: Extras): Promise<OpenMonitor> {
  const catalog = new Catalog(await userFunctions(settings.workloads));
  let server = await listen(settings.host, settings.port).catch(async (error: unknown) => {
    if (!(await isHeldBySibling(error, folderOf(settings)))) throw error;
  });
  const port = server ? portOf(server) : settings.port;
  const folder = folderOf(extras.isInEveryProcess ? settings : { ...settings, port });
  const core = assemble(catalog, listeningOn(port, settings), extras, folder);
  const serve = (listening: Server): void => {
    server = listening.on('request', core.handler);
    if (extras.unref) server.unref().on('connection', (socket) => socket.unref());
  };
  if (server) serve(server);
  const stopWaiting = server ? undefined : takeOver(settings, !extras.unref, serve);
  let stopping: Promise<void> | undefined;
  return {
    ...core,
    ...entranceOf(settings, port),
    async close() {
      stopWaiting?.();
      if (server) stopping ??= stopListening(server);
      await Promise.all([stopping, core.close()]);
    },
  };
}

/** The dashboard and the API over a recording. */
export async function openRecording(
  recording: Recording,
  settings: Settings,
): Promise<Entrance & Pick<OpenMonitor, 'close'>> {
  const processes = await recordedProcesses(recording);
  const server = await listen(settings.host, settings.port);
  const port = portOf(server);
  // It has only the values that it was meant to have.
  const runtime = runtimeOver(processes, true);
  const closed = closer();
  server.on(
    'request',
    nodeHandler(routes(runtime, NO_METRICS, listeningOn(port, settings), closed.signal), closed.signal),
  );
  return {
    ...entranceOf(settings, port),
    async close() {
      closed.abort();
      runtime.close();
      await stopListening(server);
    },
  };
}
