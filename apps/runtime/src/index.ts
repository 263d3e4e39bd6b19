import { openMonitor } from './monitor.js';
import { type MonitorOptions, settingsOf } from './options.js';

export type { AppRouter } from './api/router.js';
export type { HealthThresholds } from './health/thresholds.js';
export type { MonitorOptions };

/** A running monitor. It keeps the process alive until it is closed. */
export interface Monitor extends AsyncDisposable {
  /** Such as `http://127.0.0.1:7400`, with no slash at the end. */
  readonly url: string;
  /** Stops serving, and cancels the workloads and schedules that were started through it. Executors go on. */
  close(): Promise<void>;
}

/** Serves the dashboard, the tRPC API, `/metrics` and `/healthz` for every executor of this process. */
export async function startMonitor(options: MonitorOptions = {}): Promise<Monitor> {
  const { url, close } = await openMonitor(settingsOf(options), { processMetrics: false });
  return { url, close, [Symbol.asyncDispose]: close };
}
