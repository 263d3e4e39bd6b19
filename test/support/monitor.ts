import { once } from 'node:events';
import { request } from 'node:http';
import { createTRPCClient, httpLink } from '@trpc/client';
import { type AppRouter, type MonitorOptions, startMonitor } from 'forkline/monitor';
import { onTestFinished } from 'vitest';
import { CLI, watched } from './child.js';

export const clientOf = (url: string, headers: Record<string, string> = {}) =>
  createTRPCClient<AppRouter>({ links: [httpLink({ url: `${url}/trpc`, headers })] });

/** A monitor on a free loopback port, closed when the test ends. */
export async function monitorForTest(options: MonitorOptions = {}) {
  const monitor = await startMonitor({ port: 0, ...options });
  onTestFinished(() => monitor.close());
  return { monitor, url: monitor.url, api: clientOf(monitor.url) };
}

/** The frames of the live subscription. Leaving the loop closes the connection. */
export async function* framesOf(url: string, headers: Record<string, string> = {}) {
  const response = await fetch(`${url}/trpc/live`, { headers });
  let pending = '';
  for await (const text of (response.body as ReadableStream).pipeThrough(new TextDecoderStream())) {
    const events = (pending + text).split('\n\n');
    pending = events.pop() as string;
    for (const event of events.map((lines) => lines.trim())) {
      if (event.startsWith('event: serialized-error')) throw new Error(event);
      if (event.startsWith('data: ')) yield JSON.parse(event.slice('data: '.length));
    }
  }
}

/** Unlike `fetch`, this sends the path and the Host header as they are given. */
export async function rawRequest(url: string, path: string, headers = {}, body?: string) {
  const sent = request(url, { path, headers, method: body === undefined ? 'GET' : 'POST', agent: false }).end(body);
  const [response] = await once(sent, 'response');
  return { status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') };
}

/** Runs the `forkline` command, and kills it when the test ends. `url()` waits for it to serve. */
export function runCommand(args: string[], env: Record<string, string> = {}, nodeArgs: string[] = []) {
  const options = { env: { ...process.env, ...env } };
  const { child, output, ended, printed } = watched(process.execPath, [...nodeArgs, CLI, ...args], options);
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, output, exited: ended, url: () => printed(/http:\S+(?=\n)/) };
}

/** Signs in, and gives the headers that a browser would then send. */
export async function signedIn(url: string, token: string) {
  const type = { 'content-type': 'application/json' };
  const { headers } = await rawRequest(url, '/trpc/session.signIn', type, JSON.stringify({ token }));
  return { cookie: headers['set-cookie'][0].split(';')[0] };
}
