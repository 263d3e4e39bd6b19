import cluster from 'node:cluster';
import { openMonitor } from './monitor.js';
import { type MonitorOptions, settingsOf } from './options.js';
import { environment } from './remote/pm2.js';

const SWITCHES: Record<string, boolean> = {
  1: true,
  true: true,
  yes: true,
  on: true,
  0: false,
  false: false,
  no: false,
  off: false,
};

/** A variable that is empty is not set. */
function text(name: string): string | undefined {
  return environment()[`FORKLINE_${name}`]?.trim() || undefined;
}

function read<Value>(name: string, expected: string, parse: (text: string) => Value | undefined): Value | undefined {
  const given = text(name);
  const value = given === undefined ? undefined : parse(given);
  if (given !== undefined && value === undefined) {
    throw new TypeError(`FORKLINE_${name} must be ${expected}, but it is ${JSON.stringify(given)}.`);
  }
  return value;
}

function whole(name: string): number | undefined {
  return read(name, 'a whole number, in digits alone', (given) => (/^\d+$/.test(given) ? Number(given) : undefined));
}

function flag(name: string): boolean | undefined {
  return read(name, 'true or false', (given) => SWITCHES[given.toLowerCase()]);
}

function optionsFromEnvironment(): MonitorOptions {
  const dir = text('RECORD') ?? text('RECORD_DIR');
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
  const { url } = await openMonitor(settingsOf(optionsFromEnvironment()), { processMetrics: false, unref: true });
  // Standard output may be the application's data.
  if (!cluster.isWorker) console.error(`Forkline is at ${url}`);
}
