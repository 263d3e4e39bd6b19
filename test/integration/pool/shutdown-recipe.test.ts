// Runs the service of docs/production.md as it is printed there, on a free port and with one more route.
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, watched } from '../../support/child.js';
import { codeBlocksOf, writeFiles } from '../../support/code-blocks.js';
import { framesOf } from '../../support/monitor.js';
import { range } from '../../support/pool.js';

const TOKEN = 'a'.repeat(64);

/** Answers in steps, each of which is a task, and holds the last back until the server has been told to stop. */
const EXTRA = `
app.get('/steps', async (request, response) => {
  response.write(String(await pool.submit(primes.countPrimes(10))));
  while (server.listening) await new Promise((resolve) => setTimeout(resolve, 20));
  for (const limit of [100, 1000]) response.write(' ' + (await pool.submit(primes.countPrimes(limit))));
  response.end();
});
server.on('listening', () => console.log('Port', server.address().port));
process.on('exit', () => console.log(JSON.stringify(pool.stats())));`;

function startService() {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-'));
  const { code } = codeBlocksOf(join(ROOT, 'docs/production.md')).find(({ file }) => file === 'service.mjs');
  expect(code).toContain('listen(3000,');
  writeFiles(folder, { 'service.mjs': code.replace('listen(3000,', 'listen(0,') + EXTRA });
  cpSync(join(ROOT, 'examples/getting-started/primes.mjs'), join(folder, 'primes.mjs'));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/forkline'));
  symlinkSync(join(ROOT, 'node_modules/express'), join(folder, 'node_modules/express'));
  const env = { ...process.env, HOST: '127.0.0.1', FORKLINE_TOKEN: TOKEN };
  const service = watched(process.execPath, ['service.mjs'], { cwd: folder, env });
  onTestFinished(async () => {
    service.child.kill('SIGKILL');
    await service.ended;
    rmSync(folder, { recursive: true });
  });
  return service;
}

test('the shutdown of the production guide finishes every response, under load and with a dashboard open', async () => {
  const service = startService();
  const url = `http://127.0.0.1:${await service.printed(/(?<=Port )\d+(?=\n)/)}`;
  const dashboard = framesOf(`${url}/admin/forkline`, { authorization: `Bearer ${TOKEN}` });
  expect((await dashboard.next()).done).toBe(false);

  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const request = (path: string) =>
    new Promise((resolve, reject) => get(url + path, { agent }, resolve).on('error', reject));
  const answers: string[] = [];
  const clients = range(8).map(async () => {
    // A client stops at the first request that the server does not take.
    for (;;) {
      const response = await request('/primes/1000').catch(() => undefined);
      if (!response) return;
      answers.push(await text(response));
    }
  });
  const begun = await Promise.all(range(4).map(() => request('/steps')));
  await expect.poll(() => answers.length).toBeGreaterThan(50);

  const stoppedAt = Date.now();
  service.child.kill('SIGTERM');
  expect(await Promise.all(begun.map(text))).toEqual(range(4).map(() => '4 25 168'));
  await Promise.all(clients);
  const { code, stdout, stderr } = await service.ended;
  expect(Date.now() - stoppedAt, 'it did not need its deadline').toBeLessThan(20_000);
  expect([code, stderr, new Set(answers)]).toEqual([0, '', new Set(['168'])]);
  const tasks = answers.length + 3 * begun.length;
  expect(JSON.parse(stdout.trim().split('\n').at(-1))).toMatchObject({
    submitted: tasks,
    succeeded: tasks,
    rejected: 0,
  });
});
