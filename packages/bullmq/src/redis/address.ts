import { checkInteger, show } from '@forkline/core/backend';

/**
 * Where Redis is: a `redis://` or `rediss://` URL, ioredis options such as `{ host, port, password, tls }`, or an
 * ioredis client, of which only the options are used.
 */
export type RedisConnection = string | URL | object;

/** A checked connection. */
export interface Address {
  /** For messages: it never holds a password. */
  readonly label: string;
  readonly options: Readonly<Record<string, unknown>>;
}

const DEFAULT_PORT = 6379;

/** Unlike ioredis, which takes any text for a host name, this refuses what it does not understand. */
function optionsOfUrl(name: string, given: string): Record<string, unknown> {
  const text = given.trim();
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isRedis = url?.protocol === 'redis:' || url?.protocol === 'rediss:';
  if (!url || !isRedis || !url.hostname || url.hash || !/^(\/\d*)?\/?$/.test(url.pathname)) {
    // The text is not repeated, because it may hold a password.
    throw new TypeError(
      `${name} must be a URL such as redis://host:6379 or rediss://user:password@host:6379/0. ` +
        'In a password, write # as %23, / as %2F and ? as %3F.',
    );
  }
  const unknown = [...url.searchParams.keys()].find((key) => key !== 'family');
  if (unknown !== undefined) throw new TypeError(`${name} has the parameter ${show(unknown)}. It takes only family.`);
  const decode = (part: string): string => decodeURIComponent(part.replace(/%(?![\da-f]{2})/gi, '%25'));
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return {
    host,
    port: Number(url.port || DEFAULT_PORT),
    db: Number(url.pathname.replaceAll('/', '')),
    ...(url.username && { username: decode(url.username) }),
    ...(url.password && { password: decode(url.password) }),
    ...(url.protocol === 'rediss:' && { tls: {} }),
    ...(url.searchParams.has('family') && { family: Number(url.searchParams.get('family')) }),
  };
}

function optionsOf(name: string, connection: unknown): Record<string, unknown> {
  if (typeof connection === 'string' || connection instanceof URL) return optionsOfUrl(name, String(connection));
  if (typeof connection !== 'object' || connection === null) {
    throw new TypeError(`${name} must be a Redis URL or ioredis options, but it is ${show(connection)}.`);
  }
  const given = connection as Record<string, unknown>;
  if (given.isCluster) throw new TypeError(`${name} is a Redis Cluster, which is not supported. Use one Redis.`);
  if (typeof given.duplicate === 'function') return { ...(given.options as object) };
  const { url, ...options } = given;
  return url === undefined ? options : { ...optionsOfUrl(`${name}.url`, String(url)), ...options };
}

/** Checks a connection, which is called `name` in errors. There is no default address. */
export function addressOf(name: string, connection: unknown): Address {
  const options = optionsOf(name, connection);
  const { host, port = DEFAULT_PORT, path, sentinels, keyPrefix } = options;
  if (keyPrefix) throw new TypeError(`${name}.keyPrefix does not work with BullMQ. Use the prefix option instead.`);
  if (sentinels) return { label: `the Sentinel master ${show(options.name)}`, options };
  if (typeof path === 'string' && path) return { label: path, options };
  if (typeof host !== 'string' || !host) throw new TypeError(`${name} must have a host, a url, a path or sentinels.`);
  checkInteger(`${name}.port`, typeof port === 'string' ? Number(port) : port, 1, 65_535);
  return { label: `${host.includes(':') ? `[${host}]` : host}:${port}`, options };
}
