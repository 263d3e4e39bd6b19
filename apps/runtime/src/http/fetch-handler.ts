import type { Responder } from './incoming.js';

/** From a `Request` to its `Response`, as Next.js and Hono ask. */
export type FetchHandler = (request: Request) => Promise<Response>;

export function fetchHandler(respond: Responder): FetchHandler {
  return async (request) => {
    const url = new URL(request.url);
    const headers = new Headers(request.headers);
    if (!headers.has('host')) headers.set('host', url.host);
    const reply = await respond({
      method: request.method,
      target: url.pathname + url.search,
      mountPath: '',
      headers,
      body: request.body?.values({ preventCancel: true }) ?? [],
      signal: request.signal,
      original: request,
    });
    return request.method === 'HEAD' ? new Response(null, reply) : reply;
  };
}
