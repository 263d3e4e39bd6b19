// Follows the guides as a reader would: their own files and commands, in a project that has the packed package.
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/redis-server.mjs';
import { codeBlocksOf, fencedBlocksOf, writeFiles } from '../support/code-blocks.js';
import { ROOT, run, start } from '../support/commands.js';

const PORTS = /\b(3000|4318|7400|7500)\b/g;
const SLOWLY = { interval: 200 };
const EXAMPLE = join(ROOT, 'examples/getting-started');

/** Writes the files of `pages` into a folder of the project, with free ports. The commands are the first page's. */
async function openGuide(project: string, ...names: string[]) {
  const pages = names.map((name) => join(ROOT, 'docs', `${name}.md`));
  const folder = join(project, names[0]);
  const ports: Record<string, number> = {};
  for (const port of PORTS.source.match(/\d+/g)) {
    do ports[port] = await freePort();
    while (new Set(Object.values(ports)).size < Object.keys(ports).length);
  }
  const localise = (text: string) => text.replace(PORTS, (port) => String(ports[port]));
  for (const { file, code } of pages.flatMap(codeBlocksOf)) writeFiles(folder, { [file]: localise(code) });

  const madeToken = await run(project, 'npx', '--no', 'forkline', 'token');
  const commands = fencedBlocksOf(pages[0], 'sh');
  // The project is installed already, and `link` stands in for further packages.
  const unused = new Set(commands.filter((command) => !/^npm install/m.test(command)));
  function shell(part: string) {
    const found = commands.filter((command) => command.includes(part));
    expect(found, `the commands with "${part}"`).toHaveLength(1);
    unused.delete(found[0]);
    return ['bash', '-ec', localise(found[0])];
  }
  return {
    folder,
    ports,
    unused,
    run: (part: string) => run(folder, ...shell(part)),
    start(part: string, ...environment: string[]) {
      const server = start(folder, 'env', ...environment, ...shell(part));
      onTestFinished(async () => void (await server.stop()));
      return server;
    },
    get: async (url: string, token = madeToken) =>
      (await fetch(localise(url), { headers: { authorization: `Bearer ${token}` } })).text(),
    link(...packages: string[]) {
      for (const name of packages) {
        mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
        symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
      }
    },
  };
}

/** An OTLP collector that takes JSON, and gives the list that it adds spans to. */
async function collectSpans(port: number) {
  const spans = [];
  const collector = createServer(async (request, response) => {
    const body = await buffer(request);
    if (request.url === '/v1/traces') {
      const scopes = JSON.parse(body.toString()).resourceSpans.flatMap(({ scopeSpans }) => scopeSpans);
      spans.push(...scopes.flatMap((scope) => scope.spans));
    }
    response.end('{}');
  });
  await once(collector.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void collector.close());
  return spans;
}

const withoutFigures = (text: string) => text.replace(/\d[\d.]*( m?s\b)?/g, 'N').replace(/\s+/g, ' ');

export async function followGettingStarted(project: string) {
  const page = join(ROOT, 'docs/getting-started.md');
  for (const { file, code } of codeBlocksOf(page)) expect(code).toBe(readFileSync(join(EXAMPLE, file), 'utf8'));
  const guide = await openGuide(project, 'getting-started');
  async function serve(part: string, ...environment: string[]) {
    const server = guide.start(part, ...environment);
    await server.printed(/Listening/);
    await expect.poll(() => guide.get('http://127.0.0.1:7400/'), SLOWLY).toContain('Forkline');
    return server;
  }

  const slow = await serve('slow.mjs');
  // The first stalls may count as loading modules, so a request is repeated until the warning comes.
  const warning = async () => {
    expect(await guide.run('3000/6000000\n')).toBe('412849 primes');
    await guide.get('http://127.0.0.1:7400/healthz');
    const { warnings } = JSON.parse(await guide.run('/healthz'));
    const text = withoutFigures(warnings.map(({ message, remedy }) => `${message} ${remedy}`).join());
    // A stall is judged a moment after it ends, so the warning may first be seen after a second one.
    return text.replace('. That was the longest of N stalls there, N in all; the last was', ',');
  };
  const [quoted] = fencedBlocksOf(page, 'text');
  await expect.poll(warning, { timeout: 90_000 }).toContain(withoutFigures(quoted.trim()));
  await slow.stop();

  const pooled = await serve('CONTROLS=1 node --import forkline/register server.mjs');
  expect((await guide.run('; wait')).split('\n').sort()).toEqual(['25 primes', '412849 primes']);
  expect(await guide.run('/metrics')).toMatch(/task="primes.countPrimes".*outcome="succeeded".* 2$/m);
  await pooled.stop();

  guide.link('@opentelemetry');
  const spans = await collectSpans(guide.ports[4318]);
  await serve('./tracing.mjs', 'OTEL_EXPORTER_OTLP_PROTOCOL=http/json', 'OTEL_BSP_SCHEDULE_DELAY=50');
  expect(await guide.run('3000/100000')).toBe('9592 primes');
  const task = () => spans.find(({ name }) => name === 'primes.countPrimes');
  await expect.poll(() => spans.find(({ spanId }) => spanId === task()?.parentSpanId)?.name).toBe('GET');
  expect(task().attributes.map(({ key }) => key)).toEqual(
    expect.arrayContaining(['forkline.queue.wait_ms', 'forkline.run_ms']),
  );
  expect(await guide.get('http://127.0.0.1:7400/trpc/tasks.list')).toContain(task().traceId);
  expect([...guide.unused]).toEqual([]);
}

export async function followProduction(project: string, promtool: string) {
  const guide = await openGuide(project, 'production');
  cpSync(join(EXAMPLE, 'primes.mjs'), join(guide.folder, 'primes.mjs'));
  guide.link('express');
  await guide.run('> forkline-token');
  const token = readFileSync(join(guide.folder, 'forkline-token'), 'utf8').trim();
  const cluster = guide.start('node cluster.mjs', 'HOST=127.0.0.1');
  const primary = Number(await cluster.printed(/(?<=Primary )\d+(?=\n)/));
  await cluster.printed(/Listening[\s\S]*Listening/);
  expect(await guide.run('/primes/1000')).toBe('168');

  const monitor = 'http://127.0.0.1:3000/admin/forkline';
  const states = (reply: string) => JSON.parse(reply).result.data.map(({ state }) => state);
  await expect.poll(async () => states(await guide.run('processes.list')), SLOWLY).toEqual(['live', 'live']);
  expect(await guide.get(`${monitor}/trpc/executors.list`)).not.toContain('primes');
  expect(JSON.parse(await guide.run('/healthz')).status).toMatch(/^(healthy|degraded)$/);
  await expect.poll(() => guide.run('/metrics'), SLOWLY).toMatch(/^forkline_process_up.* 1\nforkline_process_up.* 1$/);

  const [config] = fencedBlocksOf(join(ROOT, 'docs/production.md'), 'yaml');
  writeFiles(guide.folder, { 'prometheus.yml': config });
  symlinkSync(join(project, 'node_modules/forkline'), join(guide.folder, 'node_modules/forkline'));
  const checked = await guide.start('promtool', `PATH=${dirname(promtool)}:${process.env.PATH}`).ended;
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringMatching(/SUCCESS: \d+ rules found/) });

  const watcher = guide.start('--watch');
  await watcher.printed(/http:/);
  await expect.poll(() => guide.get('http://127.0.0.1:7400/trpc/executors.list', token), SLOWLY).toContain('"primes"');
  await watcher.stop();

  const lastAnswer = guide.get('http://127.0.0.1:3000/primes/3000000');
  const submitted = async () =>
    JSON.parse(await guide.get(`${monitor}/trpc/executors.list`, token)).result.data.reduce(
      (sum, stats) => sum + stats.submitted,
      0,
    );
  await expect.poll(submitted).toBe(2);
  process.kill(primary, 'SIGTERM');
  expect(await lastAnswer).toBe('216816');
  expect(await cluster.ended).toMatchObject({ code: 0, stderr: '' });

  await guide.start('forkline open').printed(/http:/);
  expect(await guide.get('http://127.0.0.1:7400/trpc/tasks.list')).toContain('primes.countPrimes');
  expect([...guide.unused]).toEqual([]);
}

export async function followTroubleshooting(project: string) {
  const guide = await openGuide(project, 'troubleshooting', 'getting-started');
  await guide.start('server.mjs').printed(/Listening/);
  await expect.poll(() => guide.get('http://127.0.0.1:7400/'), SLOWLY).toContain('Forkline');
  expect(await guide.get('http://127.0.0.1:3000/100')).toBe('25 primes\n');

  const replies = await guide.run('/healthz');
  expect(replies).toMatch(/^{"status":.*"warnings":.*"succeeded":1.*"tasks":.*"name":"primes.countPrimes"/);
  await guide.run('-o report.jsonl');
  await guide.start('forkline open').printed(/http:/);
  expect(await guide.get('http://127.0.0.1:7500/trpc/tasks.list')).toContain('primes.countPrimes');
  expect([...guide.unused]).toEqual([]);
}
