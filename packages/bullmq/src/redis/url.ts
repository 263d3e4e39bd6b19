// Reads a connection URL. Unlike ioredis, which takes any text for a host name, this refuses what it does not understand.
// No error repeats the text, because it may hold a password.
import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { show } from '@forkline/core/support';
import type { RedisOptions } from 'ioredis';

export const DEFAULT_PORT = 6379;
export const DEFAULT_SENTINEL_PORT = 26_379;

const PARTS =
  /^redis(?<secure>s?)(?<sentinel>\+sentinel)?:\/\/(?:(?<login>[^/?#]*)@)?(?<hosts>[^/?#]+)(?<rest>[^#]*)#?$/i;
const PLAIN_PATH = /^(?:\/(?<db>\d*))?\/?$/;
const SENTINEL_PATH = /^\/(?<master>[^/]+)(?:\/(?<db>\d*))?\/?$/;
const PEM_PARAMETERS = ['ca', 'cert', 'key'] as const;
const TLS_PARAMETERS = [...PEM_PARAMETERS, 'servername'];
const SENTINEL_PARAMETERS = ['sentinelUsername', 'sentinelPassword'];

function malformed(name: string): TypeError {
  return new TypeError(
    `${name} must be a URL such as redis://host:6379, rediss://user:password@host:6379/0 or ` +
      'redis+sentinel://host1:26379,host2:26379/master-name. In a password, write # as %23, / as %2F and ? as %3F, ' +
      'and in a parameter, & as %26.',
  );
}

/** A `%` that starts no escape stands for itself. */
function decode(part: string): string {
  return decodeURIComponent(part.replace(/%(?![\da-f]{2})/gi, '%25'));
}

function endpointOf(name: string, text: string, defaultPort: number): { host: string; port: number } {
  const address = `redis://${text.trim()}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || url.hostname.includes(',')) throw malformed(name);
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || defaultPort) };
}

function readPem(name: string, parameter: string, path: string): string {
  const subject = `${name} has ${parameter}=${path}`;
  let text: string;
  try {
    text = legacyHookDecode(readFileSync(path));
  } catch (cause) {
    throw new Error(`${subject}, which cannot be read: ${(cause as Error).message}.`, { cause });
  }
  if (text.includes('-----BEGIN ')) return text;
  throw new Error(`${subject}, which is not a PEM file. It must be text with a line that starts "-----BEGIN".`);
}

function tlsOf(name: string, parameters: URLSearchParams): ConnectionOptions {
  const tls: ConnectionOptions = {};
  for (const parameter of PEM_PARAMETERS) {
    const path = parameters.get(parameter);
    if (path !== null) tls[parameter] = readPem(name, parameter, path);
  }
  if (Boolean(tls.cert) !== Boolean(tls.key)) throw new TypeError(`${name} must have both cert and key, or neither.`);
  const servername = parameters.get('servername');
  return servername ? { ...tls, servername } : tls;
}

/** The ioredis options that a URL stands for. It is called `name` in errors. */
export function optionsOfUrl(name: string, given: string): RedisOptions {
  const { secure, sentinel, login = '', hosts, rest = '' } = PARTS.exec(given.trim())?.groups ?? {};
  const [path, query = ''] = rest.split(/\?(.*)/);
  const place = (sentinel ? SENTINEL_PATH : PLAIN_PATH).exec(path)?.groups;
  if (!hosts || !place) throw malformed(name);

  // In a path or a password, a plus is no space.
  const parameters = new URLSearchParams(query.replaceAll('+', '%2B'));
  const known = ['family', ...(secure ? TLS_PARAMETERS : []), ...(sentinel ? SENTINEL_PARAMETERS : [])];
  const unknown = [...parameters.keys()].find((key) => !known.includes(key));
  if (unknown !== undefined) {
    // It may be the rest of a password that has a ? or an & in it.
    if (query.includes('@') || parameters.has('sentinelPassword')) throw malformed(name);
    const hint = TLS_PARAMETERS.includes(unknown) ? ' For TLS, start it with rediss.' : '';
    throw new TypeError(`${name} has the parameter ${show(unknown)}. It takes only ${known.join(', ')}.${hint}`);
  }

  const [username, password] = login.split(/:(.*)/, 2).map(decode);
  const tls = secure ? tlsOf(name, parameters) : undefined;
  const options: RedisOptions = {
    db: Number(place.db ?? 0),
    ...(username && { username }),
    ...(password && { password }),
    ...(tls && { tls }),
    ...(parameters.has('family') && { family: Number(parameters.get('family')) }),
  };
  if (!sentinel) return { ...endpointOf(name, hosts, DEFAULT_PORT), ...options };
  return {
    ...options,
    name: decode(place.master),
    sentinels: hosts.split(',').map((host) => endpointOf(name, host, DEFAULT_SENTINEL_PORT)),
    sentinelUsername: parameters.get('sentinelUsername') ?? undefined,
    sentinelPassword: parameters.get('sentinelPassword') ?? undefined,
    ...(tls && { sentinelTLS: tls, enableTLSForSentinelMode: true }),
  };
}
