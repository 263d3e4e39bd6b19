import { checkKeys } from '@forkline/core/backend';
import { z } from 'zod';
import { fieldProblems } from './api/refusals.js';
import { type HealthThresholds, thresholdsSchema } from './health/thresholds.js';
import { isLoopback, parseAddress, unbracketed } from './http/addresses.js';

/** Options of `startMonitor`. */
export interface MonitorOptions {
  /** The address to listen on. Default `127.0.0.1`. One that is not loopback needs a `token`. */
  host?: string;
  /** Default 7400; 0 for any free port. */
  port?: number;
  /** A secret that every caller must have. Only the bare status of `/healthz` is given without it. */
  token?: string;
  /** Lets callers run workloads, cancel, retry, pause, resize, schedule, and take stacks and profiles. Default false. */
  controls?: boolean;
  /** Task modules whose exports the page may run: paths, file URLs, or what `taskModule` returned. */
  workloads?: readonly (string | URL | object)[];
  /** Host names to answer to besides the machine's own, such as that of a proxy. */
  allowedHosts?: readonly string[];
  /** Keeps the arguments, and a rendering of the results, of the tasks on record. Retrying needs it. Default false. */
  keepValues?: boolean;
  /** When the health rules speak up. */
  health?: Partial<HealthThresholds>;
}

const hostName = z.string().transform((text, context) => {
  const name = parseAddress(text.trim())?.hostname;
  if (name && !name.includes('*')) return name;
  context.addIssue({ code: 'custom', message: 'Expected a host name, such as "monitor.example.com"' });
  return z.NEVER;
});

/** The options that a config file can hold too. */
export const sharedOptions = {
  host: z.string().trim().min(1).transform(unbracketed).default('127.0.0.1'),
  port: z.int().min(0).max(65_535).default(7_400),
  allowedHosts: z.array(hostName).default([]),
  keepValues: z.boolean().default(false),
  health: thresholdsSchema,
};

const schema = z.object({
  ...sharedOptions,
  token: z
    .string()
    .trim()
    .regex(/^[ -~]{1,1024}$/, 'Expected 1 to 1,024 printable ASCII characters, so that a header can carry it')
    .optional(),
  controls: z.boolean().default(false),
  workloads: z.array(z.custom<string | URL | object>()).default([]),
});

/** The options, checked and with their defaults. */
export type Settings = z.output<typeof schema>;

export function settingsOf(options: MonitorOptions): Settings {
  checkKeys('startMonitor', options, Object.keys(schema.shape));
  const { data, error } = schema.safeParse(options);
  if (error) {
    const [[field, problem]] = Object.entries(fieldProblems(error));
    throw new TypeError(`The monitor's option ${field} is wrong. ${problem}.`);
  }
  if (data.token === undefined && !isLoopback(data.host)) {
    throw new Error(
      `The monitor will not listen on ${data.host} without a token, because other machines could reach it. ` +
        'Give it one (the option token, or FORKLINE_TOKEN for the command), or listen on 127.0.0.1.',
    );
  }
  return data;
}
