// What the errors of Redis and of its sockets mean, and what to do about each.
import type { OutageFacts } from '@forkline/core/observe';
import { RedisUnavailableError } from '../errors.js';
import type { Address } from './address.js';
import type { Keys } from './layout.js';
import { isRightRefused, rightsRemedy } from './rights.js';

/** Scripts and Sentinel put words of their own before the code, so none of these is anchored. */
const LOGIN_REFUSED = /\b(NOAUTH|WRONGPASS|ERR DB index)\b/;
const NOT_MASTER = /\b(READONLY|MASTERDOWN|UNBLOCKED|LOADING)\b/;
const CLUSTER = /\b(CROSSSLOT|MOVED|CLUSTERDOWN|in cluster mode)\b/;

const REMEDIES: [sign: RegExp, remedy: string][] = [
  [CLUSTER, 'Redis Cluster is not supported. Use a single server, or Sentinel.'],
  [/sentinels.*(NOAUTH|WRONGPASS)/, 'Check sentinelUsername and sentinelPassword.'],
  [/^Sentinel has made/, 'This passes once the new master is reached.'],
  [/No such master/, 'Check the name of the master.'],
  [LOGIN_REFUSED, 'Check the user, the password and the database number.'],
  [/\bLOADING\b/, 'Wait until it has loaded its data.'],
  [NOT_MASTER, 'Check that the address leads to the master, and not to a replica.'],
  [/\bOOM\b/, 'Raise its maxmemory, or lower retention.'],
  [/\b(MISCONF|NOREPLICAS|BUSY|WRONGTYPE)\b/, 'Look at the log of Redis.'],
  [/altnames/, 'Connect by a name that is in its certificate, or add ?servername=NAME to the URL.'],
  [
    /certificate required|bad certificate|unknown ca/,
    'Add ?cert=FILE&key=FILE to the URL, for a client that it trusts.',
  ],
  [/self.signed|unable to (verify|get)/, 'For a private CA, add ?ca=FILE to the URL, or give the option tls.ca.'],
  [/certificate|SSL|TLS/, 'Check its certificate, and that this port speaks TLS.'],
];

/** Whether the server answers but cannot serve as the master, as after a failover. A new socket may reach one that can. */
export function isNotMaster(error: Error): boolean {
  return NOT_MASTER.test(error.message);
}

/** Whether Redis answered and turned the user down, which waiting will not mend. */
export function isRefused(error: Error | undefined): boolean {
  if (error === undefined) return false;
  return LOGIN_REFUSED.test(error.message) || CLUSTER.test(error.message) || isRightRefused(error);
}

/** The reason in `cause`, with no full stop. */
export function reasonOf(cause: Error | undefined): string {
  // A host with several addresses fails with an AggregateError, which has a code and no message.
  const reason = cause?.message || (cause as NodeJS.ErrnoException | undefined)?.code || 'it does not answer';
  return reason
    .replace(' and retry is disabled', '')
    .replace(/ Retrying from scratch after \d+ms\.| script: \w+, on @.*/s, '')
    .replace(/\.?\s*$/, '');
}

export interface Place {
  readonly address: Address;
  readonly keys: Keys;
}

/** `consequence` is a sentence about what the caller loses. */
export function describeOutage({ address, keys }: Place, cause: Error | undefined, consequence: string): OutageFacts {
  const reason = reasonOf(cause);
  const remedy =
    cause && isRightRefused(cause)
      ? rightsRemedy(cause, keys)
      : (REMEDIES.find(([sign]) => sign.test(reason))?.[1] ?? 'Check that it is running.');
  return { message: `Cannot reach Redis at ${address.label}: ${reason}. ${consequence}`, remedy };
}

export function unavailable(place: Place, cause: Error | undefined, consequence: string): RedisUnavailableError {
  const { message, remedy } = describeOutage(place, cause, consequence);
  return new RedisUnavailableError(`${message} ${remedy}`, { cause });
}
