import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { hostname } from 'node:os';
import { packageFile, usableCpus, warn } from '@forkline/core/backend';
import { TRPCError } from '@trpc/server';
import { nodeHTTPRequestHandler } from '@trpc/server/adapters/node-http';
import type { Caller } from '../api/context.js';
import { NEEDS_TOKEN } from '../api/refusals.js';
import { appRouter } from '../api/router.js';
import { LIMITS } from '../limits.js';
import type { Settings } from '../options.js';
import type { Runtime } from '../runtime.js';
import { packageVersion } from '../version.js';
import { Auth } from './auth.js';
import { serveDashboard } from './dashboard.js';
import { refusalOf } from './guard.js';
import type { Metrics } from './metrics.js';
import { refuse, SECURITY_HEADERS, send, sendJson } from './replies.js';

const API_PREFIX = '/trpc/';

/** Answers every request to a monitor. */
export function routes(runtime: Runtime, metrics: Metrics, settings: Settings): RequestListener {
  const auth = new Auth(settings.token);
  const dashboard = process.env.FORKLINE_DASHBOARD_DIR || packageFile('dashboard');
  const session = {
    signedIn: true,
    guarded: settings.token !== undefined,
    controls: settings.controls,
    bootId: runtime.bootId,
    version: packageVersion(),
    nodeVersion: process.versions.node,
    hostname: hostname(),
    pid: process.pid,
    cores: usableCpus(),
    startedAt: runtime.startedAt,
    limits: LIMITS,
  } as const;

  function callerOf(request: IncomingMessage, response: ServerResponse): Caller {
    let admitted = auth.admits(request);
    return {
      session: () => (admitted ? session : { signedIn: false }),
      signIn(token) {
        const right = auth.signIn(request, response, token);
        admitted ||= right;
        return right;
      },
      signOut() {
        auth.signOut(request, response);
        admitted = !session.guarded;
      },
    };
  }

  async function route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const refusal = refusalOf(request, settings);
    if (refusal) return refuse(response, refusal);
    const [pathname, query] = (request.url ?? '/').split('?');
    if (pathname.startsWith(API_PREFIX)) {
      return nodeHTTPRequestHandler({
        router: appRouter,
        req: request,
        res: response,
        path: pathname.slice(API_PREFIX.length),
        createContext: () => ({ services: runtime, caller: callerOf(request, response) }),
        maxBodySize: LIMITS.bodyBytes,
        maxBatchSize: LIMITS.batchCalls,
      });
    }
    if (request.method === 'POST') throw new TRPCError({ code: 'METHOD_NOT_SUPPORTED', message: 'Use GET or HEAD.' });

    const admitted = auth.admits(request);
    const name = pathname.replace(/\/$/, '');
    if (name === '/healthz') {
      const health = runtime.health.view();
      return sendJson(
        response,
        health.status === 'unhealthy' ? 503 : 200,
        admitted ? health : { status: health.status },
      );
    }
    if (name !== '/metrics' && name !== '/trace.json') return serveDashboard(dashboard, pathname, admitted, response);
    if (!admitted) throw new TRPCError({ code: 'UNAUTHORIZED', message: NEEDS_TOKEN });
    if (name === '/metrics') {
      const { contentType, text } = await metrics.scrape(request.headers.accept);
      return send(response, 200, contentType, text);
    }
    const trace = runtime.history.chromeTrace(new URLSearchParams(query).get('executor') ?? undefined);
    response.setHeader('Content-Disposition', 'attachment; filename="forkline-trace.json"');
    sendJson(response, 200, trace);
  }

  return (request, response) => {
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) response.setHeader(name, value);
    route(request, response).catch((error: unknown) => {
      if (error instanceof TRPCError) return refuse(response, error);
      warn('The monitor could not answer a request', error);
      if (response.headersSent) response.destroy();
      else
        refuse(response, { code: 'INTERNAL_SERVER_ERROR', message: "The monitor failed. See the process's warnings." });
    });
  };
}
