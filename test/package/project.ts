// A user's project with Forkline installed in it. Nothing here builds in the checkout, whose `dist` other tests use.
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { writeFiles } from '../support/code-blocks.js';
import { ROOT, run, start } from '../support/commands.js';

export const SLOW_MS = 400_000;

export const remove = (folder: string) => rmSync(folder, { recursive: true, force: true });

/** Copies the files that a commit of the working tree would hold. */
export async function copyWorkingTree(folder: string) {
  const files = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
}

/** Packs a copy of the checkout's package, as it is built now, and gives the tarball's path. */
async function pack(folder: string) {
  if (!['dist/index.d.ts', 'dist/dashboard/index.html'].every((file) => existsSync(join(ROOT, file)))) {
    throw new Error('These tests need a whole build. Run them by `npm test`, or after `npm run build`.');
  }
  const source = join(folder, 'source');
  const { files } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const file of [...files, 'package.json', 'README.md', 'LICENSE']) {
    cpSync(join(ROOT, file), join(source, file), { recursive: true });
  }
  const [{ filename }] = JSON.parse(await run(source, 'npm', 'pack', '--ignore-scripts', '--json'));
  return join(source, filename);
}

/** A copy in `folder` of a project that has installed the tarball. The first test file to ask packs and installs for all. */
export async function installedCopy(folder: string) {
  // The global set-up makes this folder for the run, and removes it.
  const { XDG_STATE_HOME: runFolder } = process.env;
  const shared = join(runFolder as string, 'packed');
  const outcome = join(shared, 'outcome.json');
  if (mkdirSync(shared, { recursive: true })) {
    const made = pack(shared).then(async (tarball) => ({ tarball, ...(await install(shared, tarball)) }));
    writeFileSync(`${outcome}.draft`, JSON.stringify(await made.catch((error) => ({ error: String(error) }))));
    renameSync(`${outcome}.draft`, outcome);
  }
  await vi.waitUntil(() => existsSync(outcome), { timeout: SLOW_MS });
  const { error, tarball, project: original, warnings } = JSON.parse(readFileSync(outcome, 'utf8'));
  if (error) throw new Error(error);
  const project = join(folder, 'project');
  cpSync(original, project, { recursive: true, verbatimSymlinks: true });
  // npm wrote the tarball's path as seen from the original.
  const manifest = JSON.parse(readFileSync(join(project, 'package.json'), 'utf8'));
  writeFiles(project, {
    'package.json': JSON.stringify({ ...manifest, dependencies: { forkline: `file:${tarball}` } }),
  });
  return { project, tarball: tarball as string, warnings: warnings as string[] };
}

/** Installs `packages` into the project under `folder`, which it makes if need be. `warnings` is what npm complained of. */
export async function install(folder: string, ...packages: string[]) {
  const project = join(folder, 'project');
  if (!existsSync(project))
    writeFiles(project, { 'package.json': '{ "name": "project", "private": true, "type": "module" }' });
  const npm = start(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
  const { code, stderr } = await npm.ended;
  expect(code, stderr).toBe(0);
  // An unknown setting is in this machine's own configuration of npm.
  return { project, warnings: stderr.match(/^npm warn (?!Unknown (?:user|global|env) config).*/gm) ?? [] };
}

/** `name@version`, as the checkout has it. */
export function lockedVersion(name: string) {
  return `${name}@${JSON.parse(readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8')).version}`;
}

export async function expectToRunATask(project: string) {
  writeFiles(project, {
    'where.js': `
      import { isMainThread } from 'node:worker_threads';
      export const double = (n) => [n * 2, isMainThread];`,
    'first.js': `
      import { ThreadPoolExecutor, taskModule } from 'forkline';
      const tasks = taskModule(new URL('./where.js', import.meta.url));
      console.log(JSON.stringify(await new ThreadPoolExecutor().submit(tasks.double(21))));`,
  });
  expect(await run(project, 'node', 'first.js')).toBe('[42,false]');
}

export async function expectToServeTheDashboard(project: string) {
  const server = start(project, 'npx', '--no', 'forkline', 'serve', '--port', '0');
  onTestFinished(async () => void (await server.stop()));
  const [url, token] = (await server.printed(/http:\S+(?=\n)/)).split('/#token=');
  const page = await (await fetch(url)).text();
  expect(page).toMatch(/<title>[^<]*Forkline/);
  const assets = [...page.matchAll(/(?:src|href)="(\/_next\/[^"]+)"/g)].map(([, path]) => path);
  expect(assets.length).toBeGreaterThan(1);
  for (const path of assets) expect([path, (await fetch(url + path, { method: 'HEAD' })).status]).toEqual([path, 200]);

  const body = JSON.stringify({ executor: 'pool', workload: 'noop', count: 3 });
  await fetch(`${url}/trpc/workloads.submit`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', authorization: `Bearer ${token}` },
    body,
  });
  const metrics = async () => (await fetch(`${url}/metrics`)).text();
  await expect.poll(metrics).toContain('executor_completed_tasks_total{name="pool"} 3');
}

export function expectOnlyServerPackages(project: string) {
  const installed = Object.keys(JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8')).packages);
  expect(installed).toContain('node_modules/forkline');
  expect(
    installed.filter((path) => /node_modules\/(next|typescript|react|react-dom|bullmq|@forkline\/.*)$/.test(path)),
  ).toEqual([]);
}
