import { isIP } from 'node:net';
import { checkInteger, show } from '@forkline/core/support';
import type { RedisOptions } from 'ioredis';
import { DEFAULT_PORT, optionsOfUrl } from './url.js';

/**
 * Where Redis is: a `redis://`, `rediss://` or `redis+sentinel://` URL, ioredis options such as
 * `{ host, port, password, tls }`, or an ioredis client, of which only the options are used.
 */
export type RedisConnection = string | URL | object;

/** A checked connection. */
export interface Address {
  /** For messages: it never holds a password. */
  readonly label: string;
  /** @internal The published types must not need ioredis, which is optional. */
  readonly options: Readonly<RedisOptions>;
}

/** A flag or a variable can hold options only as text. The parser's error is dropped, because it quotes that text. */
function parseOptions(name: string, text: string): object {
  try {
    return JSON.parse(text);
  } catch {
    throw new SyntaxError(`${name} starts with {, but it is not JSON. Put keys and strings in double quotes.`);
  }
}

function optionsOf(name: string, connection: unknown): RedisOptions {
  if (typeof connection === 'string' && connection.trim().startsWith('{'))
    return optionsOf(name, parseOptions(name, connection.trim()));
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

/** Node sends no server name unless it is given one, and a router in front of Redis needs it. An IP address is none. */
function withServerName(options: RedisOptions, host: string): RedisOptions {
  const { tls } = options;
  if (!tls || typeof tls === 'string' || isIP(host)) return options;
  return { ...options, tls: { ...tls, servername: tls.servername ?? host } };
}

/** Checks a connection, which is called `name` in errors. There is no default address. */
export function addressOf(name: string, connection: unknown): Address {
  const options = optionsOf(name, connection);
  const { host, port = DEFAULT_PORT, path, sentinels, keyPrefix } = options;
  if (keyPrefix) throw new TypeError(`${name}.keyPrefix does not work with BullMQ. Use the prefix option instead.`);
  if (sentinels) {
    if (!Array.isArray(sentinels) || sentinels.length === 0 || !options.name) {
      throw new TypeError(
        `${name} must have a list of sentinels, each a { host, port }, and the name of their master.`,
      );
    }
    return { label: `the Sentinel master ${show(options.name)}`, options };
  }
  if (typeof path === 'string' && path) return { label: path, options };
  if (typeof host !== 'string' || !host) throw new TypeError(`${name} must have a host, a url, a path or sentinels.`);
  checkInteger(`${name}.port`, typeof port === 'string' ? Number(port) : port, 1, 65_535);
  return { label: `${host.includes(':') ? `[${host}]` : host}:${port}`, options: withServerName(options, host) };
}
