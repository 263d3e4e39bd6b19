import type { FetchHandler } from './http/fetch-handler.js';
import type { NodeHandler } from './http/node-handler.js';
import { mountMonitor, openMonitor } from './monitor.js';
import { type CreateMonitorOptions, type MonitorOptions, mountSettingsOf, settingsOf } from './options.js';

export type { HealthThresholds } from '@forkline/history/health/thresholds';
export type { AppRouter } from './api/router.js';
export type { Warning } from './local/announcer.js';
export type { RecordOptions } from './options.js';
export type { CreateMonitorOptions, MonitorOptions };

/** A running monitor. It keeps the process alive until it is closed. */
export interface Monitor extends AsyncDisposable {
  /** Such as `http://127.0.0.1:7400`, then any `basePath`, with no slash at the end. */
  readonly url: string;
  /** The token that it was given, or else the one that it made. Undefined with `auth: false`. */
  readonly token: string | undefined;
  /** A link that signs a browser in. It holds the token, after `#`. */
  readonly signInUrl: string;
  /** Stops serving, and cancels the workloads and schedules that were started through it. Executors go on. */
  close(): Promise<void>;
}

/** Serves the dashboard, the tRPC API, `/metrics` and `/healthz` for every executor of this process. */
export async function startMonitor(options: MonitorOptions = {}): Promise<Monitor> {
  const { url, token, signInUrl, close } = await openMonitor(settingsOf(options), { processMetrics: false });
  return { url, token, signInUrl, close, [Symbol.asyncDispose]: close };
}

/** A monitor inside the application's own server. Its functions need no `this`. */
export interface MountedMonitor extends AsyncDisposable {
  /** Answers a request of `node:http`, Express, Nest or Fastify, with or without `basePath` in its URL. */
  readonly handler: NodeHandler;
  /** Answers a `Request`, as in a route handler of Next.js or Hono. */
  readonly fetch: FetchHandler;
  /** Ends the live streams, and cancels what was started through it. Later requests get 503. Executors go on. */
  close(): Promise<void>;
}

/** Makes the monitor of `startMonitor` for a server that the application has. It opens no port. */
export async function createMonitor(options: CreateMonitorOptions): Promise<MountedMonitor> {
  const { handler, fetch, close } = await mountMonitor(mountSettingsOf(options));
  return { handler, fetch, close, [Symbol.asyncDispose]: close };
}
