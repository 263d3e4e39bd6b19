import { hostname } from 'node:os';
import { Readable } from 'node:stream';
import { usableCpus } from '@forkline/core/observe';
import { warn } from '@forkline/core/support';
import { TRPCError } from '@trpc/server';
import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
import type { Caller } from '../api/context.js';
import type { Selection } from '../api/inputs.js';
import { NEEDS_TOKEN } from '../api/refusals.js';
import { appRouter } from '../api/router.js';
import { LIMITS } from '../limits.js';
import type { Runtime } from '../runtime.js';
import { packageVersion } from '../version.js';
import { Access, type Credentials, type Pass } from './access.js';
import type { CookieScope } from './auth.js';
import { BASE_PATH, prefixesOf, withoutPrefix } from './base-path.js';
import { Dashboard } from './dashboard.js';
import { type Exposure, guard } from './guard.js';
import { type Incoming, type Responder, readBody } from './incoming.js';
import type { Scraper } from './metrics.js';
import { json, refusal, reply, secured, TEXT } from './replies.js';
import { SignOuts } from './sign-outs.js';
import { supervised } from './supervised-stream.js';

const API = '/trpc';
const HEALTH = '/healthz';
const METRICS = '/metrics';
/** `authorize` may read what a middleware put on the request, which only a new request brings up to date. */
const AUTHORIZED_STREAM_MS = 30_000;

export interface RouteSettings extends Exposure, Credentials {
  /** The port of the monitor's own server. */
  port?: number;
  basePath: string;
  controls: boolean;
  /** Whether `/metrics` needs no token. */
  hasOpenMetrics?: boolean;
  signOuts?: SignOuts;
}

type DataRoute = (request: Incoming, query: URLSearchParams) => Promise<Response>;

function selectionIn(query: URLSearchParams): Selection {
  return { process: query.get('process') || undefined, at: Number(query.get('at')) || undefined };
}

function saveAs(name: string): Record<string, string> {
  return { 'Content-Disposition': `attachment; filename="${name}"` };
}

/** The routes beside the API that give data, and so only to a caller who is admitted. */
function dataRoutes(runtime: Runtime, metrics: Scraper): Map<string, DataRoute> {
  return new Map(
    Object.entries<DataRoute>({
      [METRICS]: async ({ headers }) => {
        const { contentType, text } = await metrics.scrape(headers.get('accept') ?? undefined);
        return reply(200, contentType, text);
      },
      '/trace.json': async (_, query) => {
        const input = { executor: query.get('executor') ?? undefined, ...selectionIn(query) };
        return json(200, await runtime.query('history.chromeTrace', input), saveAs('forkline-trace.json'));
      },
      '/recording.jsonl': async (_, query) => {
        const lines = Readable.from(await runtime.download(selectionIn(query)), { objectMode: false });
        const headers = { 'Content-Type': 'application/jsonl', ...saveAs('forkline-recording.jsonl') };
        return new Response(Readable.toWeb(lines) as ReadableStream, { headers });
      },
    }),
  );
}

/** Answers every request to a monitor, until `closed` is aborted. */
export function routes(runtime: Runtime, metrics: Scraper, settings: RouteSettings, closed: AbortSignal): Responder {
  const access = new Access(settings, settings.signOuts ?? new SignOuts());
  const dashboard = new Dashboard();
  const data = dataRoutes(runtime, metrics);
  const prefixes = prefixesOf(
    settings.basePath,
    (name) => [API, HEALTH, ...data.keys()].includes(`/${name}`) || dashboard.has(name),
  );
  const session = {
    signedIn: true,
    controls: settings.controls,
    version: packageVersion(),
    nodeVersion: process.versions.node,
    hostname: hostname(),
    pid: process.pid,
    cores: usableCpus(),
    startedAt: runtime.startedAt,
    limits: LIMITS,
  } as const;

  async function callApi(request: Incoming, target: string, pass: Pass, scope: CookieScope): Promise<Response> {
    const { method, headers, signal } = request;
    const body = method === 'POST' ? await readBody(request) : undefined;
    const caller: Caller = {
      session: () =>
        pass.admitted ? { ...session, bootId: runtime.bootId, guarded: pass.guarded } : { signedIn: false },
      signIn: pass.signIn,
      signOut: pass.signOut,
    };
    const response = await fetchRequestHandler({
      router: appRouter,
      endpoint: API,
      req: new Request(`http://monitor${target}`, { method, headers, body, signal }),
      createContext: () => ({ services: runtime, caller }),
      maxBatchSize: LIMITS.batchCalls,
    });
    if (pass.cookie) response.headers.append('Set-Cookie', pass.cookie);
    if (!(pass.guarded || pass.authorized) || response.headers.get('content-type') !== 'text/event-stream')
      return response;
    const isAllowed = async (): Promise<boolean> => (await access.passFor(request, scope)).admitted;
    return supervised(response, isAllowed, pass.authorized ? AUTHORIZED_STREAM_MS : Infinity);
  }

  async function route(request: Incoming): Promise<Response> {
    if (closed.aborted) throw new TRPCError({ code: 'SERVICE_UNAVAILABLE', message: 'This monitor has been closed.' });
    guard(request, settings);
    const { target, mountPath } = request;
    const basePath = settings.basePath || (BASE_PATH.test(mountPath) ? mountPath : '');
    const [pathname] = target.split('?');
    const search = target.slice(pathname.length);
    const path = mountPath === basePath ? pathname : withoutPrefix(pathname, prefixes);
    const name = path.replace(/\/$/, '');
    const isApi = path.startsWith(`${API}/`);
    if (request.method === 'POST' && !isApi) {
      throw new TRPCError({ code: 'METHOD_NOT_SUPPORTED', message: 'Use GET or HEAD.' });
    }

    const scope = { port: settings.port, basePath };
    const pass = await access.passFor(request, scope);
    if (name === HEALTH) {
      const health = await runtime.health();
      return json(health.status === 'unhealthy' ? 503 : 200, pass.admitted ? health : { status: health.status });
    }
    if (pass.refusal) throw pass.refusal;
    if (isApi) return callApi(request, path + search, pass, scope);
    const dataRoute = data.get(name);
    if (!dataRoute) return dashboard.serve(path, basePath, pass.admitted);
    const isOpen = name === METRICS && settings.hasOpenMetrics;
    if (!pass.admitted && !isOpen) throw new TRPCError({ code: 'UNAUTHORIZED', message: NEEDS_TOKEN });
    return dataRoute(request, new URLSearchParams(search));
  }

  function failure(error: unknown, { signal, headers }: Incoming): Response {
    const isRefusal = error instanceof TRPCError;
    if (!isRefusal && !signal.aborted) warn('The monitor could not answer a request', error);
    const message = "The monitor failed. See the process's warnings.";
    const told = isRefusal ? error : new TRPCError({ code: 'INTERNAL_SERVER_ERROR', message });
    const response = refusal(told);
    // A browser that asks for a page shows the reply as it is.
    return headers.get('accept')?.includes('text/html') ? reply(response.status, TEXT, `${told.message}\n`) : response;
  }

  return async (request) => secured(await route(request).catch((error: unknown) => failure(error, request)));
}
