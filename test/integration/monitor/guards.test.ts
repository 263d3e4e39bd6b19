import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { Server } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { startMonitor } from 'forkline/monitor';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { clientOf, framesOf, monitorForTest, rawRequest, signedIn } from '../../support/monitor.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const token = 'a-token-for-this-test';
const folder = mkdtempSync(join(tmpdir(), 'forkline-pages-'));

beforeAll(() => {
  const files = ['index.html', 'tasks/index.html', '404.html', '_next/static/a[b].js', '../outside.txt'];
  for (const file of files) {
    mkdirSync(dirname(join(folder, 'site', file)), { recursive: true });
    writeFileSync(join(folder, 'site', file), `content of ${file}`);
  }
  vi.stubEnv('FORKLINE_DASHBOARD_DIR', join(folder, 'site'));
});
afterAll(() => rmSync(folder, { recursive: true }));

test('refuses an address beyond loopback with auth off, before it listens', async () => {
  const listen = vi.spyOn(Server.prototype, 'listen').mockImplementation(() => expect.unreachable('it listened'));
  onTestFinished(() => listen.mockRestore());
  for (const host of ['0.0.0.0', '::', '[::]', '0', 'monitor.invalid']) {
    await expect(startMonitor({ host, port: 0, auth: false })).rejects.toThrow('without a token');
  }
  await expect(startMonitor({ host: '0.0.0.0', token: ' ' })).rejects.toThrow('option token');
  await expect(startMonitor({ host: '' })).rejects.toThrow('option host');
});

test('a bad option names itself', async () => {
  await expect(startMonitor({ prot: 1 })).rejects.toThrow('"prot" is not an option of startMonitor');
  await expect(startMonitor({ port: 70_000 })).rejects.toThrow('option port');
  await expect(startMonitor({ health: { stuckTaskMs: -1 } })).rejects.toThrow('option health.stuckTaskMs');
  await expect(startMonitor({ port: 0, workloads: [{}] })).rejects.toThrow('must be a taskModule()');
  await expect(startMonitor({ port: 0, workloads: [join(folder, 'no.js')] })).rejects.toThrow('no such file');
});

test('a token guards everything but the bare health status', async () => {
  const { url, api } = await monitorForTest({ token, controls: true });
  for (const path of ['/', '/tasks/', '/metrics', '/trace.json', '/trpc/executors.list', '/trpc/health']) {
    expect([path, (await rawRequest(url, path)).status]).toEqual([path, 401]);
    expect((await rawRequest(url, path, { authorization: `Bearer ${token}x` })).status).toBe(401);
    expect((await rawRequest(url, path, { authorization: `Bearer ${token}` })).status).toBe(200);
  }
  await expect(framesOf(url).next()).rejects.toThrow('UNAUTHORIZED');
  await expect(api.demo.stop.mutate()).rejects.toThrow('needs its token');
  expect(await api.session.info.query()).toEqual({ signedIn: false });
  expect(Object.keys(await (await fetch(`${url}/healthz`)).json())).toEqual(['status']);
  expect((await rawRequest(url, '/healthz', { authorization: `bearer ${token}` })).text).toContain('warnings');
});

test('signing in gives a cookie that outlives a restart, but not a new token or its week', async () => {
  const { url, monitor } = await monitorForTest({ token });
  const signIn = (given) => rawRequest(url, '/trpc/session.signIn', JSON_TYPE, JSON.stringify({ token: given }));
  const refused = await signIn('wrong');
  expect([refused.status, refused.headers['set-cookie']]).toEqual([401, undefined]);
  const [setCookie] = (await signIn(` ${token}\n`)).headers['set-cookie'];
  expect(setCookie).toMatch(/HttpOnly; SameSite=Strict/);
  expect(setCookie).not.toContain(token);
  const cookie = `other=1; ${setCookie.split(';')[0]}`;
  const status = async (sent = cookie) => (await rawRequest(url, '/metrics', { cookie: sent })).status;
  expect(await status()).toBe(200);
  expect(await status(cookie.replace(/=(\d{13})/, '=9$1'))).toBe(401);
  const sameToken = await monitorForTest({ token });
  expect((await rawRequest(sameToken.url, '/metrics', { cookie })).status).toBe(401);

  await monitor.close();
  const port = Number(new URL(url).port);
  const restarted = await monitorForTest({ token, port });
  expect(await status()).toBe(200);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 8 * 86_400_000);
  expect(await status().finally(() => clock.mockRestore())).toBe(401);
  await restarted.monitor.close();
  await monitorForTest({ token: 'another', port });
  expect(await status()).toBe(401);
});

test('signing out ends that session and its streams, frees their places, and leaves other sessions', async () => {
  const { url } = await monitorForTest({ token });
  const [leaving, staying] = [await signedIn(url, token), await signedIn(url, token)];
  const [kept, ...ended] = [staying, ...Array(31).fill(leaving)].map((headers) => framesOf(url, headers));
  await Promise.all([kept, ...ended].map((stream) => stream.next()));
  const { headers } = await rawRequest(url, '/trpc/session.signOut', { ...JSON_TYPE, ...leaving }, '{}');
  expect(headers['set-cookie'][0]).toContain('Max-Age=0');
  expect((await rawRequest(url, '/metrics', leaving)).status).toBe(401);
  for (const stream of ended) for await (const _ of stream);
  const endedAt = Date.now();
  while ((await kept.next()).value.at < endedAt);
  await expect.poll(() => framesOf(url, staying).next()).toMatchObject({ done: false });
});

test('an embedded monitor refuses every control, stacks and profiles too', async () => {
  const { url, api } = await monitorForTest();
  expect(await api.session.info.query()).toMatchObject({ signedIn: true, controls: false, guarded: false });
  const { appRouter } = await import('@forkline/runtime/api/router');
  const controls = Object.entries(appRouter._def.procedures)
    .filter(([path, { _def }]) => _def.type === 'mutation' && !path.startsWith('session.'))
    .map(([path]) => path)
    // It only reads, and is a POST because its input is long.
    .filter((path) => path !== 'processes.pull');
  expect(controls).toEqual(expect.arrayContaining(['threads.stack', 'threads.profile', 'workloads.submit']));
  for (const path of controls) {
    expect([path, (await rawRequest(url, `/trpc/${path}`, JSON_TYPE, '{}')).status]).toEqual([path, 403]);
  }
});

test('checks Host and Origin', async () => {
  const { url } = await monitorForTest({ controls: true, allowedHosts: ['Monitor.Example'] });
  const { port } = new URL(url);
  const status = async (headers) =>
    (await rawRequest(url, '/trpc/demo.stop', { ...JSON_TYPE, ...headers }, '{}')).status;
  for (const host of [`localhost:${port}`, `[::1]:${port}`, 'monitor.example'])
    expect(await status({ host })).toBe(200);
  for (const host of [`other.example:${port}`, 'localhost.other.example', 'other.example@localhost']) {
    expect(await status({ host })).toBe(403);
  }
  for (const origin of [url, 'https://monitor.example']) expect(await status({ origin })).toBe(200);
  for (const origin of ['https://other.example', 'http://127.0.0.1:1', 'null'])
    expect(await status({ origin })).toBe(403);
});

test('mutations take only JSON, by POST', async () => {
  const { url } = await monitorForTest({ controls: true });
  const types = ['text/plain', 'multipart/form-data; boundary=x', 'application/octet-stream', 'application/jsonp'];
  for (const type of types) {
    expect((await rawRequest(url, '/trpc/demo.stop', { 'content-type': type }, '{}')).status).toBe(415);
  }
  expect((await rawRequest(url, '/trpc/demo.stop')).status).toBe(405);
  const broken = await rawRequest(url, '/trpc/tasks.cancel', JSON_TYPE, '{"id":');
  expect(broken.status).toBe(400);
  expect(broken.text).not.toContain('stack');
  expect(broken.text).toContain('The input of this request is not JSON.');
  await expect(clientOf(url).threads.profile.mutate({ threadId: 0.5, durationMs: 1, depth: 1 })).rejects.toThrow(
    'input: There is no field named depth. durationMs: Expected at least 50. threadId: Expected a whole number.',
  );
});

test('limits the body and the batch', async () => {
  const { url } = await monitorForTest({ controls: true });
  const id = 'x'.repeat(70_000);
  await expect(clientOf(url).tasks.cancel.mutate({ id })).rejects.toThrow('at most 65536 bytes');
  const chunked = { ...JSON_TYPE, 'transfer-encoding': 'chunked' };
  expect((await rawRequest(url, '/trpc/tasks.cancel', chunked, JSON.stringify({ id }))).status).toBe(413);
  const batch = (calls) => rawRequest(url, `/trpc/${Array(calls).fill('health').join()}?batch=1`);
  expect([(await batch(20)).status, (await batch(21)).status]).toEqual([200, 400]);
});

test('limits subscribers, and frees the place of one that leaves', async () => {
  const { url } = await monitorForTest();
  const streams = Array.from({ length: 32 }, () => framesOf(url));
  await Promise.all(streams.map((stream) => stream.next()));
  await expect(framesOf(url).next()).rejects.toThrow('32 live subscribers');
  await streams[0].return();
  await expect.poll(() => framesOf(url).next()).toMatchObject({ done: false });
});

test('serves the dashboard with its types and caching, and nothing outside its folder', async () => {
  const { url } = await monitorForTest();
  for (const path of ['/tasks', '/tasks/', '/tasks/?id=1']) {
    expect(await rawRequest(url, path)).toMatchObject({
      status: 200,
      text: 'content of tasks/index.html',
      headers: { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-cache', 'x-frame-options': 'DENY' },
    });
  }
  expect((await rawRequest(url, '/_next/static/a%5Bb%5D.js')).headers).toMatchObject({
    'content-type': 'text/javascript; charset=utf-8',
    'cache-control': expect.stringContaining('immutable'),
  });
  expect((await fetch(url, { method: 'HEAD' })).status).toBe(200);
  for (const path of ['/nothing', '/../outside.txt', '/%2e%2e%2foutside.txt', '/..%5coutside.txt', '/%00', '/%zz']) {
    expect(await rawRequest(url, path)).toMatchObject({ status: 404, text: 'content of 404.html' });
  }
});
