import type { TRPCError } from '@trpc/server';
import { getHTTPStatusCodeFromError } from '@trpc/server/http';
import { TRPC_ERROR_CODES_BY_KEY } from '@trpc/server/rpc';

export const TEXT = 'text/plain; charset=utf-8';

/** On every reply. The exported pages carry inline scripts and styles, and load nothing from elsewhere. */
const SECURITY_HEADERS: Record<string, string> = {
  'Content-Security-Policy':
    "default-src 'self'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; " +
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY',
  'Referrer-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Cache-Control': 'no-store',
};

/** Adds the headers that every reply has, where it has not set its own. */
export function secured(response: Response): Response {
  const { headers } = response;
  for (const [name, value] of Object.entries(SECURITY_HEADERS)) if (!headers.has(name)) headers.set(name, value);
  if (response.status === 401) headers.set('WWW-Authenticate', 'Bearer realm="forkline"');
  // tRPC sets it on a stream, but it is the server's to set, and HTTP/2 forbids it.
  headers.delete('Connection');
  return response;
}

export function reply(
  status: number,
  type: string,
  body: string | Buffer,
  headers: Record<string, string> = {},
): Response {
  return new Response(body, {
    status,
    headers: { 'Content-Type': type, 'Content-Length': String(Buffer.byteLength(body)), ...headers },
  });
}

export function json(status: number, value: unknown, headers?: Record<string, string>): Response {
  return reply(status, 'application/json', JSON.stringify(value), headers);
}

/** In the shape of a procedure's error, so that a tRPC client shows the message. */
export function refusal(error: TRPCError): Response {
  const { code, message } = error;
  const httpStatus = getHTTPStatusCodeFromError(error);
  const shape = { message, code: TRPC_ERROR_CODES_BY_KEY[code], data: { code, httpStatus, fields: {} } };
  return json(httpStatus, { error: shape }, code === 'TOO_MANY_REQUESTS' ? { 'Retry-After': '1' } : {});
}
