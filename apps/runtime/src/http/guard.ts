import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { LIMITS } from '../limits.js';
import { isLoopback, parseAddress, unbracketed } from './addresses.js';
import type { Refusal } from './replies.js';

/** Where the server listens, and the other names that it answers to. */
export interface Exposure {
  host: string;
  allowedHosts: string[];
}

/** A page whose own name has been pointed at this machine sends that name, so only known names get an answer. */
function isKnownHost(hostname: string, { host, allowedHosts }: Exposure): boolean {
  if (isLoopback(hostname) || allowedHosts.includes(hostname)) return true;
  if (isLoopback(host)) return false;
  // Beyond loopback there is always a token, and such a page has no cookie for it.
  return allowedHosts.length === 0 || hostname === host || isIP(unbracketed(hostname)) !== 0;
}

function isOwnOrigin(origin: string, hostHeader: string, { allowedHosts }: Exposure): boolean {
  const url = origin.includes('://') ? parseAddress(origin) : undefined;
  if (!url) return false;
  // A proxy may have rewritten Host, and then only the list says that the origin is ours.
  return url.host === parseAddress(`${url.protocol}//${hostHeader}`)?.host || allowedHosts.includes(url.hostname);
}

/** Why a request is turned away before any route sees it, if it is. */
export function refusalOf({ headers, method }: IncomingMessage, exposure: Exposure): Refusal | undefined {
  const { host = '', origin } = headers;
  const hostname = /^[\w.:[\]-]+$/.test(host) ? parseAddress(host)?.hostname : undefined;
  if (hostname === undefined || !isKnownHost(hostname, exposure)) {
    return { code: 'FORBIDDEN', message: 'This monitor does not answer to that Host. Add the name to allowedHosts.' };
  }
  if (origin !== undefined && !isOwnOrigin(origin, host, exposure)) {
    return { code: 'FORBIDDEN', message: 'This monitor takes no requests from pages of another origin.' };
  }
  if (method === 'GET' || method === 'HEAD') return undefined;
  if (method !== 'POST') return { code: 'METHOD_NOT_SUPPORTED', message: 'Use GET, HEAD or POST.' };
  // A page may post a form anywhere without asking first. It cannot do that with JSON.
  if (!/^application\/json\s*(;|$)/i.test(headers['content-type'] ?? '')) {
    return { code: 'UNSUPPORTED_MEDIA_TYPE', message: 'Send the body as "Content-Type: application/json".' };
  }
  if (Number(headers['content-length']) > LIMITS.bodyBytes) {
    return { code: 'PAYLOAD_TOO_LARGE', message: `A request body is at most ${LIMITS.bodyBytes} bytes.` };
  }
  return undefined;
}
