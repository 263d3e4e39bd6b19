import { checkKeys, warn } from '@forkline/core/support';
import { type HealthThresholds, thresholdsSchema } from '@forkline/history/health/thresholds';
import * as z from 'zod';
import { fieldProblems } from './api/refusals.js';
import { isLoopback, parseAddress, unbracketed } from './http/addresses.js';
import { BASE_PATH } from './http/base-path.js';
import type { OnWarning } from './local/announcer.js';
import { newSecret } from './private-files.js';
import { madeToken } from './token.js';
import { flag, text as variable } from './variables.js';

/** Where and how much the flight recorder writes. Old history is thinned before any is dropped. */
export interface RecordOptions {
  /** A folder, which is made if need be. Several processes may share one. */
  dir: string;
  /** For the whole folder. Default 100 MB. */
  maxBytes?: number;
  /** Default 7 days. */
  maxAgeMs?: number;
}

/** Options of both `startMonitor` and `createMonitor`. */
interface CommonOptions {
  /** The path that the browser sees in front of every route, such as `/admin/forkline`. */
  basePath?: string;
  /** A secret that every caller must have, but for the bare status of `/healthz`. `startMonitor` makes one by default. */
  token?: string;
  /** Lets callers run workloads, cancel, retry, pause, resize, schedule, and take stacks and profiles. Default false. */
  controls?: boolean;
  /** Task modules whose exports the page may run: paths, file URLs, or what `taskModule` returned. */
  workloads?: readonly (string | URL | object)[];
  /** Host names to answer to besides the machine's own, such as that of a proxy. */
  allowedHosts?: readonly string[];
  /** Keeps the arguments, and a rendering of the results, of the tasks on record. Retrying needs it. Default false. */
  keepValues?: boolean;
  /** Lets warnings take stacks and allocation profiles by themselves. Default: the value of `controls`. */
  captureStacks?: boolean;
  /** Keeps history on disk, for `forkline open`. A string is the `dir`. Off by default. */
  record?: string | RecordOptions;
  /** When the health rules speak up. */
  health?: Partial<HealthThresholds>;
  /** The application's version, such as a tag or a commit. Charts mark a new one. Default: `FORKLINE_RELEASE`. */
  release?: string;
  /** Called once as a warning begins, and once when it has stayed away for `health.memoryMs`. */
  onWarning?: OnWarning;
}

/** Options of `startMonitor`. */
export interface MonitorOptions extends CommonOptions {
  /** The address to listen on. Default `127.0.0.1`. */
  host?: string;
  /** Default 7400; 0 for any free port. */
  port?: number;
  /** `false` makes no token, and so lets in every user of the machine. Loopback only. Default: `FORKLINE_AUTH`, or true. */
  auth?: boolean;
}

/** Options of `createMonitor`, which needs `token` or `authorize`. With both, either one lets a caller in. */
export interface CreateMonitorOptions extends CommonOptions {
  /**
   * Lets a caller in by giving `true`. It gets the request that `handler` or `fetch` was given. `() => true` says that
   * the application guards the path itself.
   */
  // biome-ignore lint/suspicious/noExplicitAny: the type is the framework's, and the options come before it is known
  authorize?: (request: any) => boolean | undefined | Promise<boolean | undefined>;
}

const hostName = z.string().transform((text, context) => {
  const name = parseAddress(text.trim())?.hostname;
  if (name && !name.includes('*')) return name;
  context.addIssue({ code: 'custom', message: 'Expected a host name, such as "monitor.example.com"' });
  return z.NEVER;
});

/** `admin/forkline/` and `/admin/forkline` are the same path, and `/` is none. */
const basePath = z
  .string()
  .trim()
  .max(200)
  .transform((text) => `/${text}`.replace(/^\/+/, '/').replace(/\/+$/, ''))
  .pipe(z.string().regex(BASE_PATH, 'Expected a path such as "/admin/forkline", of ASCII letters, digits and -._~@+'));

const record = z.preprocess(
  (given) => (typeof given === 'string' ? { dir: given } : given),
  z.strictObject({
    dir: z.string().trim().min(1),
    maxBytes: z
      .number()
      .min(10_000)
      .default(100 * 2 ** 20),
    maxAgeMs: z
      .number()
      .min(1_000)
      .default(7 * 86_400_000),
  }),
);

/** A build that has no version to give often gives an empty one. */
const release = z.preprocess(
  (given) => (typeof given === 'string' ? given.trim() || undefined : given),
  z.string().max(200).optional(),
);

/** The options that a config file can hold too. One that is added here reaches both functions and `forkline serve`. */
export const sharedOptions = {
  host: z.string().trim().min(1).transform(unbracketed).default('127.0.0.1'),
  port: z.int().min(0).max(65_535).default(7_400),
  auth: z.boolean().optional(),
  basePath: basePath.default(''),
  allowedHosts: z.array(hostName).default([]),
  keepValues: z.boolean().default(false),
  captureStacks: z.boolean().optional(),
  record: record.optional(),
  health: thresholdsSchema,
  release: release.optional(),
};

const callback = <Callback>() => z.custom<Callback>((value) => typeof value === 'function', 'Expected a function');

const schema = z.object({
  ...sharedOptions,
  token: z
    .string()
    .trim()
    .regex(/^[ -~]{1,1024}$/, 'Expected 1 to 1,024 printable ASCII characters, so that a header can carry it')
    .optional(),
  controls: z.boolean().default(false),
  onWarning: callback<OnWarning>().optional(),
  workloads: z.array(z.custom<string | URL | object>()).default([]),
});

const mountSchema = schema.omit({ host: true, port: true, auth: true }).extend({
  authorize: callback<(request: unknown) => unknown>().optional(),
});

/** The options, checked and with their defaults. */
export type Settings = Omit<z.output<typeof schema>, 'auth'> & { isTokenMade: boolean };
export type MountSettings = z.output<typeof mountSchema>;
export type CommonSettings = Omit<Settings, 'host' | 'port' | 'isTokenMade'>;

/** The shared options that a config file or a command's flags have set. */
export function sharedOptionsIn(source: object): MonitorOptions {
  return Object.fromEntries(Object.entries(source).filter(([key]) => key in sharedOptions));
}

function parse<Schema extends z.ZodObject>(owner: string, known: Schema, options: CommonOptions): z.output<Schema> {
  checkKeys(owner, options, Object.keys(known.shape));
  const { data, error } = known.safeParse({ ...options, release: options.release || variable('RELEASE') });
  if (!error) return data;
  const [[field, problem]] = Object.entries(fieldProblems(error));
  throw new TypeError(`The monitor's option ${field} is wrong. ${problem}.`);
}

/** A monitor that cannot keep its token still starts, and still is private. */
function defaultToken(): string {
  try {
    return madeToken();
  } catch (error) {
    warn("The monitor's token holds for this process alone", error);
    return newSecret();
  }
}

export function settingsOf(options: MonitorOptions): Settings {
  const { auth, ...settings } = parse('startMonitor', schema, options);
  if (settings.token !== undefined) return { ...settings, isTokenMade: false };
  if (auth ?? flag('AUTH') ?? true) return { ...settings, token: defaultToken(), isTokenMade: true };
  if (isLoopback(settings.host)) return { ...settings, isTokenMade: false };
  throw new Error(
    `The monitor will not listen on ${settings.host} without a token, because other machines could reach it. ` +
      'Leave out auth: false, --no-auth or FORKLINE_AUTH=false, or listen on 127.0.0.1.',
  );
}

export function mountSettingsOf(options: CreateMonitorOptions = {}): MountSettings {
  const settings = parse('createMonitor', mountSchema, options);
  if (settings.token === undefined && settings.authorize === undefined) {
    throw new TypeError(
      'createMonitor needs the option token or authorize, because whoever reaches the application could reach the ' +
        'monitor. If the application guards the path itself, say so with `authorize: () => true`.',
    );
  }
  return settings;
}
