import { isIP } from 'node:net';
import { TRPCError } from '@trpc/server';
import { LIMITS } from '../limits.js';
import { isLoopback, parseAddress, unbracketed } from './addresses.js';
import { type Incoming, tooLarge } from './incoming.js';

/** Where the monitor listens, unless it is inside another server, and the other names that it answers to. */
export interface Exposure {
  host?: string;
  allowedHosts: string[];
}

/** A page whose own name has been pointed at this machine sends that name, so only known names get an answer. */
function isKnownHost(hostname: string, { host, allowedHosts }: Exposure): boolean {
  if (isLoopback(hostname) || allowedHosts.includes(hostname)) return true;
  if (host !== undefined && isLoopback(host)) return false;
  // Anywhere else there is always a token or a login, and such a page has no cookie for it.
  return allowedHosts.length === 0 || hostname === host || isIP(unbracketed(hostname)) !== 0;
}

function isOwnOrigin(origin: string, headers: Headers, { allowedHosts }: Exposure): boolean {
  const url = origin.includes('://') ? parseAddress(origin) : undefined;
  if (!url) return false;
  if (url.host === parseAddress(`${url.protocol}//${headers.get('host')}`)?.host) return true;
  // A proxy may have rewritten Host. Then the list says that the origin is ours, or the browser does: no page can set
  // a Sec- header. X-Forwarded-Host is no proof, since a page can set it wherever the application allows CORS.
  return allowedHosts.includes(url.hostname) || headers.get('sec-fetch-site') === 'same-origin';
}

function refuse(code: TRPCError['code'], message: string): never {
  throw new TRPCError({ code, message });
}

/** Throws if a request is to be turned away before any route sees it. */
export function guard({ headers, method }: Incoming, exposure: Exposure): void {
  const [host, origin] = [headers.get('host'), headers.get('origin')];
  const hostname = host && /^[\w.:[\]-]+$/.test(host) ? parseAddress(host)?.hostname : undefined;
  // Every browser sends Host. The health checks of some load balancers do not.
  if (host && (hostname === undefined || !isKnownHost(hostname, exposure))) {
    refuse('FORBIDDEN', 'This monitor does not answer to that Host. Add the name to allowedHosts.');
  }
  if (origin !== null && !isOwnOrigin(origin, headers, exposure)) {
    refuse(
      'FORBIDDEN',
      'This monitor takes no requests from pages of another origin. Behind a proxy that rewrites Host, add the ' +
        "page's host name to allowedHosts.",
    );
  }
  if (method === 'GET' || method === 'HEAD') return;
  if (method !== 'POST') refuse('METHOD_NOT_SUPPORTED', 'Use GET, HEAD or POST.');
  // A page may post a form anywhere without asking first. It cannot do that with JSON.
  if (!/^application\/json\s*(;|$)/i.test(headers.get('content-type') ?? '')) {
    refuse('UNSUPPORTED_MEDIA_TYPE', 'Send the body as "Content-Type: application/json".');
  }
  if (Number(headers.get('content-length')) > LIMITS.bodyBytes) throw tooLarge();
}
