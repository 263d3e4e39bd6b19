import cluster from 'node:cluster';
import { watchForeignThreads } from './foreign/census.js';
import { openMonitor } from './monitor.js';
import { type MonitorOptions, settingsOf } from './options.js';
import { flag, text, whole } from './variables.js';

function optionsFromEnvironment(): MonitorOptions {
  const dir = text('RECORD');
  return {
    host: text('HOST'),
    // Kubernetes sets this variable to tcp://... in every pod beside a service that is named forkline.
    port: text('PORT')?.startsWith('tcp://') ? undefined : whole('PORT'),
    basePath: text('BASE_PATH'),
    token: text('TOKEN'),
    allowedHosts: text('ALLOWED_HOSTS')
      ?.split(/[\s,]+/)
      .filter(Boolean),
    controls: flag('CONTROLS'),
    keepValues: flag('KEEP_VALUES'),
    captureStacks: flag('CAPTURE_STACKS'),
    record: dir ? { dir, maxBytes: whole('RECORD_MAX_BYTES'), maxAgeMs: whole('RECORD_MAX_AGE_MS') } : undefined,
  };
}

/** Starts a monitor that never keeps the process alive. */
export async function startFromEnvironment(): Promise<void> {
  const settings = settingsOf(optionsFromEnvironment());
  // The application does not wait for the monitor, and may make its threads first.
  const unwatch = watchForeignThreads();
  const extras = { processMetrics: false, unref: true, isInEveryProcess: true };
  const { printedUrl } = await openMonitor(settings, extras).finally(unwatch);
  // Standard output may be the application's data.
  if (!cluster.isWorker) console.error(`Forkline is at ${printedUrl}`);
}
