// Who is let in, and what those are told who are not.
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { createServer, request, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { Page } from '@playwright/test';
import express from 'express';
import { createMonitor } from 'forkline/monitor';
import { CLI } from '../../scripts/product.mjs';
import { watched } from '../support/child.js';
import { certificatesIn, opensslProgram } from '../support/openssl.js';
import { expect, expectAccessible, goTo, test } from './harness.js';

const cleanUps: (() => unknown)[] = [];
test.beforeEach(({ expectedErrors }) => void expectedErrors.push(/status of (40[134]|502)|net::ERR_/));
test.afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

async function listening(server: Server, scheme = 'http') {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUps.push(() => server.close().closeAllConnections());
  return `${scheme}://127.0.0.1:${server.address().port}`;
}

/** An application with a monitor at /ops, behind `middleware`. */
async function application(options, ...middleware) {
  const monitor = await createMonitor(options);
  cleanUps.push(monitor.close);
  const app = express().get('/login', (_, response) => response.send('<h1>Log in</h1>'));
  return `${await listening(createServer(app.use('/ops', ...middleware, monitor.handler)))}/ops`;
}

const expectLive = (page: Page) => expect(page.getByRole('status')).toHaveText('Live');

test('the printed link simply opens, and signing out sends every window back to the form', async ({
  page,
  context,
}) => {
  const env = { ...process.env, FORKLINE_AUTH: '', FORKLINE_TOKEN: '', XDG_STATE_HOME: test.info().outputPath() };
  const { child, printed } = watched(process.execPath, [CLI, 'serve', '--port', '0'], { env });
  cleanUps.push(() => child.kill('SIGKILL'));
  const link = await printed(/http:\S+(?=\n)/);
  const { origin } = new URL(link);
  await page.goto(link);
  await expectLive(page);
  await expect(page).toHaveURL(`${origin}/`);
  await goTo(page, 'Tasks');
  await expect(page).toHaveURL(`${origin}/tasks/`);
  await page.goBack();
  await expect(page).toHaveURL(`${origin}/`);

  const other = await context.newPage();
  await other.goto(`${origin}/tasks/`);
  await expectLive(other);
  await page.route('**/session.signOut', (route) => route.abort(), { times: 1 });
  await page.getByRole('button', { name: 'Sign out' }).click();
  await expect(page.getByText('Signing out failed, and you are still signed in.')).toBeVisible();
  await page.getByRole('button', { name: 'Sign out' }).click();
  for (const each of [page, other]) await expect(each.getByLabel('Token')).toBeVisible();

  // In a window that is open already, a link loads no page.
  await page.goto(`${origin}/#token=stale`);
  await expect(page.getByLabel('Token')).toHaveAccessibleDescription('That is not the token of this monitor.');
  await page.goto(link);
  await expectLive(page);
  await expect(page).toHaveURL(`${origin}/`);
});

test('two applications on one host name keep their sessions apart', async ({ page, context }) => {
  const [first, second] = [await application({ token: 'one' }), await application({ token: 'two' })];
  const other = await context.newPage();
  for (const [each, link] of [
    [page, `${first}/#token=one`],
    [other, `${second}/#token=two`],
  ] as const) {
    await each.goto(link);
    await expectLive(each);
  }
  await other.getByRole('button', { name: 'Sign out' }).click();
  await expect(other.getByLabel('Token')).toBeVisible();
  await page.reload();
  await expectLive(page);
});

test.describe('behind TLS', () => {
  test.use({ ignoreHTTPSErrors: true });
  test.skip(!opensslProgram, 'OpenSSL was not found');

  test('the cookie is Secure, and a proxy that has lost the monitor is named', async ({ page, context, serve }) => {
    const upstream = await serve('--token', 'secret');
    mkdirSync(test.info().outputPath(), { recursive: true });
    const { cert, key } = certificatesIn(test.info().outputPath());
    const proxy = createSecureServer({ cert: readFileSync(cert), key: readFileSync(key) }, (incoming, outgoing) => {
      const { url: path, method, headers } = incoming;
      const forwarded = request(upstream.url, { path, method, headers }, (reply) =>
        reply.on('error', () => outgoing.destroy()).pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
      );
      outgoing.on('close', () => forwarded.destroy());
      incoming.pipe(forwarded).on('error', () => outgoing.headersSent || outgoing.writeHead(502).end('Bad gateway'));
    });
    await page.goto(`${await listening(proxy, 'https')}/#token=secret`);
    await expectLive(page);
    expect(await context.cookies()).toMatchObject([{ secure: true, httpOnly: true, sameSite: 'Strict' }]);
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Token').waitFor();
    expect(await context.cookies()).toEqual([]);

    await page.getByLabel('Token').fill('secret');
    await page.keyboard.press('Enter');
    await expectLive(page);
    await upstream.kill();
    await expect(page.getByText("answered in the monitor's place, with HTTP status 502")).toBeVisible();
  });
});

test('a refusal by authorize is said in words, on an open page and on a new one', async ({ page }) => {
  let role = 'admin';
  const login = (incoming, _, next) => next(void Object.assign(incoming, { role }));
  await page.goto(await application({ authorize: (incoming) => incoming.role === 'admin' }, login));
  await expectLive(page);
  role = 'guest';
  const streamEnded = page.waitForEvent('requestfailed', (sent) => sent.url().includes('/trpc/live'));
  const words = 'The application does not allow you to see this monitor. Sign in to the application first.';
  await expect(page.getByText(words)).toBeVisible();
  await streamEnded;
  await expectAccessible(page);
  await page.getByRole('button', { name: 'Reload' }).click();
  await expect(page.locator('body')).toHaveText(words);
});

for (const place of ['its own origin', 'another origin']) {
  test(`a login that redirects to ${place} is said to have ended the session`, async ({ page, expectedErrors }) => {
    expectedErrors.push(/Content Security Policy|MIME type/);
    const elsewhere = await listening(createServer((_, response) => response.end('Log in')));
    let isSignedIn = true;
    const login = (_, response, next) =>
      isSignedIn ? next() : response.redirect(place === 'another origin' ? elsewhere : '/login');
    await page.goto(await application({ authorize: () => true }, login));
    await expectLive(page);
    isSignedIn = false;
    await expect(page.getByText('Your session with the application has ended.')).toBeVisible();
    await page.getByRole('button', { name: 'Reload' }).click();
    await expect(page.locator('body')).toHaveText('Log in');
  });
}

test('a basePath that differs from the mount is named', async ({ page, expectedErrors }) => {
  expectedErrors.push(/MIME type/);
  await page.goto(await application({ basePath: '/admin', authorize: () => true }));
  await expect(page.getByText(/under “\/admin\/”.*Set the monitor’s basePath/)).toBeVisible();
  await page.goto(await application({ basePath: '/ops', authorize: () => true }));
  await expectLive(page);
  await expect(page.getByText('Set the monitor’s basePath')).toBeHidden();
});

test('a list that is empty because its processes are away says so', async ({ page, start, serve }) => {
  const hosts = [await serve(), await serve()];
  const hub = await start(CLI, 'serve', '--port', '0', ...hosts.flatMap(({ url }) => ['--watch', url]));
  await expect.poll(() => hub.api.processes.list.query()).toHaveLength(2);
  const { name } = (await hub.api.processes.list.query()).find(({ pid }) => pid === hosts[0].child.pid);
  await hosts[0].kill();
  await page.goto(`${hub.url}/tasks/`);
  await expect(page.getByText(`Those of ${name}, which is gone, are not known.`)).toBeVisible();
  await hosts[1].kill();
  await page.goto(hub.url);
  await expect(page.getByText('No watched monitor answers')).toBeVisible();
  await expect(page.getByText('Nothing listens on that port.').first()).toBeVisible();
  await page.goto(`${hub.url}/tasks/?${new URLSearchParams({ process: name })}`);
  await expect(page.getByText(`The tasks of ${name} are not known`)).toBeVisible();
});
