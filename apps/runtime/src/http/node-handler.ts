import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { TRPCError } from '@trpc/server';
import type { Responder } from './incoming.js';

/** Takes the request and the response of `node:http`, of a framework that extends them, or of Fastify. */
export type NodeHandler = (
  request: IncomingMessage | { raw: IncomingMessage },
  response: ServerResponse | { raw: ServerResponse },
) => Promise<void>;

/** What frameworks add to a request. */
interface Extras {
  body?: unknown;
  originalUrl?: string;
}

const HEADER_NAME = /^[\w-]+$/;

function headersOf({ headers }: IncomingMessage): Headers {
  const copy = new Headers();
  for (const [name, value] of Object.entries(headers)) {
    // HTTP/2 has pseudo-headers, of which one stands for Host.
    const known = name === ':authority' ? 'host' : name;
    // A middleware may have put any text here, and `Headers` takes only what could have come over the wire.
    if (value !== undefined && HEADER_NAME.test(known)) copy.set(known, String(value).replace(/[^\t -\xff]/g, '?'));
  }
  return copy;
}

/** The body from the socket, or from where a body parser such as `express.json()` has left it. */
async function* bodyOf(raw: IncomingMessage, { body }: Extras): AsyncGenerator<Uint8Array> {
  if (!raw.readableDidRead) {
    try {
      // A body that is too large must leave the connection open for the refusal.
      yield* raw.iterator({ destroyOnReturn: false });
    } finally {
      raw.resume();
    }
  } else if (body !== undefined) {
    yield body instanceof Uint8Array ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  } else {
    throw new TRPCError({
      code: 'INTERNAL_SERVER_ERROR',
      message:
        'The application read the body of this request before the monitor could. Give monitor.handler the request ' +
        "that has the parsed body (in Fastify, `request` and not `request.raw`), or call it before the body's parser.",
    });
  }
}

/** Express and Connect keep the whole URL in `originalUrl` when they cut a mount path off `url`. */
function mountPathOf({ url = '', originalUrl = url }: IncomingMessage & Extras): string {
  const [whole, rest] = [originalUrl, url].map((target) => target.split('?')[0].replace(/\/$/, ''));
  return whole.endsWith(rest) ? whole.slice(0, whole.length - rest.length) : '';
}

async function write(reply: Response, response: ServerResponse, signal: AbortSignal): Promise<void> {
  for (const [name, value] of reply.headers) {
    // The application may have set cookies of its own.
    if (name === 'set-cookie') response.appendHeader(name, value);
    else response.setHeader(name, value);
  }
  response.statusCode = reply.status;
  await pipeline(reply.body ? Readable.fromWeb(reply.body) : [], response, { signal });
}

const SERVER_CHECK_MS = 250;

/** A server that is fed its connections by other code never listens. */
const seenListening = new WeakSet<Server>();

function isClosing({ socket }: IncomingMessage): boolean {
  const { server } = socket as { server?: Server };
  if (server?.listening) seenListening.add(server);
  return server !== undefined && !server.listening && seenListening.has(server);
}

/** A live stream would keep the application's `server.close()` waiting for ever, and no event tells of that call. */
function endWithServer(request: IncomingMessage, response: ServerResponse): void {
  const checks = setInterval(() => isClosing(request) && response.destroy(), SERVER_CHECK_MS).unref();
  response.once('close', () => clearInterval(checks));
  isClosing(request);
}

/** Once `closed` is aborted, replies under way are cut: a subscription that ended well would not be reconnected. */
export function nodeHandler(respond: Responder, closed: AbortSignal): NodeHandler {
  return async (request, reply) => {
    const raw = 'pipe' in request ? request : request.raw;
    const response = 'writeHead' in reply ? reply : reply.raw;
    // Tells Fastify that it has no reply to send.
    (reply as { hijack?(): void }).hijack?.();
    // The client may have left while the application's middleware ran, and then no event is to come.
    if (response.destroyed) return;

    const gone = new AbortController();
    const abort = (): void => gone.abort();
    response.once('close', abort);
    closed.addEventListener('abort', abort);
    try {
      const answer = await respond({
        method: raw.method ?? 'GET',
        target: raw.url ?? '/',
        mountPath: mountPathOf(raw),
        headers: headersOf(raw),
        body: bodyOf(raw, request as Extras),
        address: raw.socket.remoteAddress,
        signal: gone.signal,
        original: request,
      });
      if (answer.headers.get('content-type') === 'text/event-stream' && !response.destroyed)
        endWithServer(raw, response);
      await write(answer, response, gone.signal);
    } catch {
      // The client has left, the monitor has closed, or the application has answered first.
      if (!response.writableEnded) response.destroy();
    } finally {
      response.off('close', abort);
      closed.removeEventListener('abort', abort);
    }
  };
}
