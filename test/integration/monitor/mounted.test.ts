import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, Server } from 'node:net';
import compression from 'compression';
import express from 'express';
import fastify from 'fastify';
import { createMonitor } from 'forkline/monitor';
import { expect, onTestFinished, test, vi } from 'vitest';
import { framesOf, monitorForTest, rawRequest, runCommand } from '../../support/monitor.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const basePath = '/admin/forkline';
const anyone = { basePath, authorize: () => true };

async function mounted(options) {
  const monitor = await createMonitor(options);
  onTestFinished(() => monitor.close());
  return monitor;
}

async function served(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const asker = (monitor) => (path, init) => monitor.fetch(new Request(`https://app.example${path}`, init));

test('createMonitor needs a guard, opens no port, and names a bad option', async () => {
  await expect(createMonitor({ basePath })).rejects.toThrow('needs the option token or authorize');
  await expect(createMonitor({ ...anyone, port: 1 })).rejects.toThrow('"port" is not an option of createMonitor');
  await expect(createMonitor({ authorize: true })).rejects.toThrow('option authorize');
  for (const wrong of ['/a b', '/a/../b', '/a?b', '/"a', '/a//b', 'https://app.example/a', '/a;b', '/$&']) {
    await expect(createMonitor({ ...anyone, basePath: wrong })).rejects.toThrow('option basePath');
  }
  const listen = vi.spyOn(Server.prototype, 'listen');
  onTestFinished(() => listen.mockRestore());
  await mounted(anyone);
  expect(listen).not.toHaveBeenCalled();
});

test('a route is found however much of the base path has been cut off', async () => {
  const ask = asker(await mounted({ ...anyone, basePath: ' ops/metrics/forkline/ ' }));
  const typeOf = async (path) => (await ask(path)).headers.get('content-type');
  for (const prefix of ['/ops/metrics/forkline', '/forkline', '']) {
    expect(await typeOf(`${prefix}/metrics`)).toMatch(/^text\/plain; version/);
    expect(await (await ask(`${prefix}/healthz/`)).json()).toEqual({ status: 'healthy', warnings: [] });
  }
  expect((await ask('/ops/metrics/forklines/healthz')).status).toBe(404);
  const head = await ask('/healthz', { method: 'HEAD' });
  expect([head.status, head.body]).toEqual([200, null]);
});

test('startMonitor and the command serve under a base path, and say so in their URL', async () => {
  const { url, api } = await monitorForTest({ basePath });
  expect(url).toMatch(/:\d+\/admin\/forkline$/);
  expect(await api.executors.list.query()).toEqual([]);
  const printed = await runCommand(['serve', '--port', '0', '--base-path', 'ops/']).url();
  expect(printed).toMatch(/:\d+\/ops$/);
  expect((await fetch(`${printed}/trpc/health`)).status).toBe(200);
});

test("authorize gets the framework's request, and only true lets it in", async () => {
  const answers = { admin: true, guest: false, reply: new Response(null, { status: 401 }) };
  const { handler } = await mounted({ basePath, authorize: async (request) => answers[request.user] });
  const login = (request, _, next) => next(void Object.assign(request, { user: request.headers['x-user'] }));
  const url = await served(express().use(login).use(basePath, handler));
  const status = async (path, user) => (await rawRequest(url, basePath + path, { 'x-user': user })).status;
  const warned = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warned.mockRestore());

  for (const path of ['/metrics', '/trace.json', '/trpc/health']) {
    const statuses = await Promise.all(['admin', 'guest', 'nobody', 'reply'].map((user) => status(path, user)));
    expect(statuses).toEqual([200, 403, 403, 500]);
  }
  expect(warned.mock.calls[0][0]).toContain('authorize must give true or false');
  expect((await rawRequest(url, `${basePath}/trpc/session.signIn`, JSON_TYPE, '{"token":"x"}')).status).toBe(403);
  expect((await rawRequest(url, `${basePath}/healthz`)).text).toBe('{"status":"healthy"}');
});

test('with a token and authorize, either one is enough', async () => {
  const ask = asker(await mounted({ token: 'secret', authorize: (request) => request.headers.has('x-admin') }));
  const status = async (headers) => (await ask('/metrics', { headers })).status;
  expect([await status({}), await status({ 'x-admin': '' }), await status({ authorization: 'Bearer secret' })]).toEqual(
    [401, 200, 200],
  );
});

test('other origins are refused, whatever a page can claim', async () => {
  const ask = asker(await mounted({ ...anyone, controls: true }));
  const status = async (headers) =>
    (await ask('/trpc/demo.stop', { method: 'POST', headers: { ...JSON_TYPE, ...headers } })).status;
  const origin = 'https://other.example';
  expect(await status({ origin: 'https://app.example' })).toBe(200);
  expect(await status({ origin, 'x-forwarded-host': 'other.example', 'sec-fetch-site': 'same-site' })).toBe(403);
  expect(await status({ 'content-type': 'text/plain' })).toBe(415);
  expect(await status({ host: 'upstream', origin: 'https://app.example', 'sec-fetch-site': 'same-origin' })).toBe(200);
  expect((await asker(await mounted({ ...anyone, allowedHosts: ['ops.example'] }))('/metrics')).status).toBe(403);
});

test.for([
  ['json', express.json()],
  ['raw', express.raw({ type: '*/*' })],
  ['text', express.text({ type: '*/*' })],
  ['urlencoded', express.urlencoded()],
])('takes a body of limited size after express.%s(), and keeps the cookie under the mount path', async ([, parser]) => {
  const { handler } = await mounted({ token: 'secret' });
  const session = (_, response, next) => next(void response.cookie('app', '1'));
  const url = await served(express().use(session, parser).use('/ops', handler));
  const signIn = (token) =>
    rawRequest(
      url,
      '/ops/trpc/session.signIn',
      { ...JSON_TYPE, 'transfer-encoding': 'chunked' },
      JSON.stringify({ token }),
    );
  expect((await signIn('secret')).headers['set-cookie']).toEqual([
    'app=1; Path=/',
    expect.stringMatching(/^forkline_\w+=.*; Path=\/ops;/),
  ]);
  expect((await signIn('x'.repeat(70_000))).status).toBe(413);
});

test("says what to do when Fastify's parser has kept the body", async () => {
  const { handler } = await mounted(anyone);
  const app = fastify().all('/*', (request, reply) => handler(request.raw, reply.hijack().raw));
  await app.ready();
  const { text } = await rawRequest(await served(app.routing), '/trpc/tasks.cancel', JSON_TYPE, '{"id":"1"}');
  expect(text).toContain('`request` and not `request.raw`');
});

test('frames stream through compression(), and closing ends them', async () => {
  const monitor = await mounted(anyone);
  const url = (await served(express().use(compression()).use(monitor.handler))) + basePath;
  const frames = framesOf(url);
  const [first, second] = [await frames.next(), await frames.next()];
  expect(second.value.at).toBeGreaterThan(first.value.at);
  await monitor.close();
  await expect(async () => {
    for await (const _ of frames);
  }).rejects.toThrow('terminated');
  expect((await fetch(`${url}/metrics`)).status).toBe(503);
});

test('wrong tokens are slowed and refused with 429, while the right one and other clients get through', async () => {
  const ask = asker(await mounted({ token: 'secret' }));
  const signIn = (token) =>
    ask('/trpc/session.signIn', { method: 'POST', headers: JSON_TYPE, body: `{"token":"${token}"}` });
  const cookie = (await signIn('secret')).headers.get('set-cookie').split(';')[0];
  const answered: string[] = [];
  const scrape = async (who, headers) => {
    const { status } = await ask('/metrics', { headers: { 'x-forwarded-for': '10.0.0.1', ...headers } });
    answered.push(`${who} ${status}`);
  };
  const guess = (n) => scrape('guess', { authorization: `Bearer guess${n}` });
  // A cookie is signed with the token, so a made-up one is a guess too.
  for (let n = 0; n < 5; n++) await Promise.all([guess(n), scrape('guess', { cookie: `${cookie}${n}` })]);
  expect(answered.splice(0)).toEqual(Array(10).fill('guess 401'));

  await Promise.all([
    ...[1, 2, 3, 4].map(guess),
    scrape('same address', { authorization: 'Bearer secret' }),
    scrape('other address', { authorization: 'Bearer secret', 'x-forwarded-for': '10.0.0.2' }),
    scrape('signed in', { cookie }),
  ]);
  expect(answered.filter((text) => text.startsWith('guess'))).toEqual(Array(4).fill('guess 429'));
  const order = ['signed in 200', 'other address 200', 'same address 200'];
  expect(answered.filter((text) => !text.startsWith('guess'))).toEqual(order);
  expect(answered.indexOf('other address 200')).toBeLessThan(answered.lastIndexOf('guess 429'));
  expect(answered.at(-1)).toBe('same address 200');
  expect([(await signIn('wrong')).status, (await signIn('secret')).status]).toEqual([429, 200]);
});

test('a stream ends once authorize says no', async () => {
  let isAllowed = true;
  const frames = framesOf(await served((await mounted({ authorize: () => isAllowed })).handler));
  await frames.next();
  isAllowed = false;
  const refusedAt = Date.now();
  let lastAt = 0;
  for await (const { at } of frames) lastAt = at;
  expect(lastAt - refusedAt).toBeLessThan(10_000);
});

test('answers a request with no Host, and one whose headers a middleware has filled with any text', async () => {
  const { handler } = await mounted(anyone);
  const added = { 'x-user': 'Łucja\n', cookie: 'city=東京', 'user name': 'x' };
  const url = await served((request, response) =>
    handler(Object.assign(request, { headers: { ...request.headers, ...added } }), response),
  );
  const socket = connect(new URL(url).port, '127.0.0.1');
  socket.write('GET /healthz HTTP/1.0\r\n\r\n');
  expect((await socket.toArray()).join('')).toMatch(/^HTTP\/1.1 200/);
});
