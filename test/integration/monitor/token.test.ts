import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../../scripts/redis-server.mjs';
import { clientOf, monitorForTest, rawRequest, runCommand, signedIn } from '../../support/monitor.js';
import { CLUSTER, folderForTest, poll, runNode } from './processes.js';

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const statuses = (url, headers = {}) =>
  Promise.all(
    ['/trpc/health', '/recording.jsonl', '/metrics'].map(async (path) => (await rawRequest(url, path, headers)).status),
  );
let file: string;

beforeEach(() => {
  const state = folderForTest();
  file = join(state, 'forkline/token');
  vi.stubEnv('XDG_STATE_HOME', state).stubEnv('FORKLINE_AUTH', undefined);
});
afterEach(() => void vi.unstubAllEnvs());

test('a monitor makes a token that only its user can read, and keeps it', async () => {
  const { monitor, url } = await monitorForTest();
  expect(monitor.token).toMatch(/^[\da-f]{64}$/);
  expect(url).toMatch(/^http:\/\/127.0.0.1:\d+$/);
  expect(monitor.signInUrl).toBe(`${url}/#token=${monitor.token}`);
  expect(await statuses(url)).toEqual([401, 401, 200]);
  expect(await statuses(url, bearer(monitor.token))).toEqual([200, 200, 200]);
  expect(Object.keys(await (await fetch(`${url}/healthz`)).json())).toEqual(['status']);
  expect([readFileSync(file, 'utf8').trim(), statSync(file).mode & 0o777]).toEqual([monitor.token, 0o600]);
  expect((await monitorForTest()).monitor.token).toBe(monitor.token);
});

test('a token that is lost or was open to others is replaced', async () => {
  const tokens = new Set();
  for (const spoil of [() => {}, () => chmodSync(file, 0o644), () => writeFileSync(file, '')]) {
    spoil();
    tokens.add((await monitorForTest()).monitor.token);
  }
  expect([...tokens]).toEqual(Array(3).fill(expect.stringMatching(/^[\da-f]{64}$/)));
  expect(readdirSync(join(file, '..'))).toEqual(['token']);
});

test('a user with no home has the token in a temporary folder, and with no such folder is still private', async () => {
  const folder = folderForTest();
  const noFolder = join(folder, 'file');
  writeFileSync(noFolder, '');
  vi.stubEnv('XDG_STATE_HOME', noFolder).stubEnv('TMPDIR', folder);
  const { token } = (await monitorForTest()).monitor;
  expect((await monitorForTest()).monitor.token).toBe(token);

  vi.stubEnv('TMPDIR', noFolder);
  const warned = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warned.mockRestore());
  const { url, monitor } = await monitorForTest();
  expect(warned.mock.calls[0][0]).toContain('nowhere to keep a token');
  expect([await statuses(url), await statuses(url, bearer(monitor.token))]).toEqual([
    [401, 401, 200],
    [200, 200, 200],
  ]);
});

test.for([
  [{ auth: false }, undefined, 200],
  [{}, 'false', 200],
  [{ auth: true }, 'false', 401],
  [{ token: 'given' }, 'false', 401],
  [{ token: 'given', auth: false }, undefined, 401],
])('with %j and FORKLINE_AUTH=%s, a stranger gets %i', async ([options, variable, status]) => {
  vi.stubEnv('FORKLINE_AUTH', variable);
  expect((await statuses((await monitorForTest(options)).url))[0]).toBe(status);
});

test('commands print a link with the token that they made, never one that they were given', async () => {
  const { url, monitor } = await monitorForTest();
  const serve = (...flags) => runCommand(['serve', '--port', '0', '--watch', url, ...flags]).url();
  const [made, given, none, printed] = await Promise.all([
    serve(),
    serve('--token', 'given'),
    serve('--no-auth'),
    runCommand(['token']).exited,
  ]);
  expect(printed.stdout).toBe(`${monitor.token}\n`);
  expect([made, given, none].map((link) => new URL(link).hash)).toEqual([`#token=${monitor.token}`, '', '']);
  expect([await statuses(given), await statuses(none)]).toEqual([
    [401, 401, 401],
    [200, 200, 200],
  ]);
  const watcher = clientOf(new URL(made).origin, bearer(monitor.token));
  await poll(() => watcher.processes.list.query()).toMatchObject([{ pid: process.pid }]);
});

test('the workers of a cluster agree on the token that they make, and on who has signed out', async () => {
  const worker = JSON.stringify({ COUNT: '1', OPTIONS: JSON.stringify({ port: await freePort() }) });
  const [{ url }] = await runNode([CLUSTER, worker, worker], { TMPDIR: folderForTest() }).ready(2);
  const headers = await signedIn(url, readFileSync(file, 'utf8').trim());
  // Each request has a new connection, and the workers take turns.
  for (let turn = 0; turn < 2; turn++) expect(await statuses(url, headers)).toEqual([200, 200, 200]);
  await rawRequest(url, '/trpc/session.signOut', { ...headers, 'content-type': 'application/json' }, '{}');
  await poll(() => Promise.all([statuses(url, headers), statuses(url, headers)])).toEqual(
    Array(2).fill([401, 401, 200]),
  );
});
