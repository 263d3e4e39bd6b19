import { cpSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { binOf } from '../../scripts/tools.mjs';
import { codeBlocksOf, writeFiles } from '../support/code-blocks.js';
import { ROOT, run, scratchFolder, start } from '../support/commands.js';
import { requireProgram } from '../support/programs.js';
import { followGettingStarted, followProduction, followTroubleshooting } from './guides.js';
import {
  expectOnlyServerPackages,
  expectToRunATask,
  expectToServeTheDashboard,
  installedCopy,
  remove,
  SLOW_MS,
} from './project.js';

const folder = scratchFolder();
let tarball: string;
let project: string;
let warnings: string[];

beforeAll(async () => {
  ({ project, tarball, warnings } = await installedCopy(folder));
}, SLOW_MS);
afterAll(() => remove(folder));

async function runScript(file: string, code: string) {
  writeFiles(project, { [file]: code });
  return JSON.parse(await run(project, 'node', file));
}

test('a script runs a task, and ends by itself', () => expectToRunATask(project));

test('npx forkline serve serves the dashboard and runs a workload', () => expectToServeTheDashboard(project));

test('it pulls in neither TypeScript, Next, React nor BullMQ', () => expectOnlyServerPackages(project));

test('all that npm installs takes at most 22 MB, and npm warns only that esbuild has an install script', () => {
  const modules = join(project, 'node_modules');
  const files = readdirSync(modules, { recursive: true, encoding: 'utf8' });
  // That script makes this a hard link to the program in `@esbuild`.
  const sizes = files
    .filter((file) => file !== join('esbuild/bin/esbuild'))
    .map((file) => lstatSync(join(modules, file)));
  expect(sizes.reduce((bytes, entry) => bytes + (entry.isFile() ? entry.size : 0), 0)).toBeLessThan(22e6);
  expect(warnings.filter((line) => !line.includes('install-scripts'))).toEqual([]);
  expect(warnings.join().match(/\S+(?=@\d\S* \()/g) ?? ['esbuild']).toEqual(['esbuild']);
});

test('it ships the licences of what it bundles', () => {
  const notices = readFileSync(join(project, 'node_modules/forkline/dist/LICENSE.bundled.txt'), 'utf8');
  const named = notices.match(/(?<=^=== ).*/gm)?.flatMap((line) => line.split(', '));
  expect(named).toEqual(expect.arrayContaining(['get-tsconfig', '@trpc/server', 'zod', '@opentelemetry/core']));
});

test('AppRouter types a tRPC client, with no Zod installed', async () => {
  writeFiles(project, {
    'client/main.ts': `
      import { createTRPCClient, httpBatchLink } from '@trpc/client';
      import type { AppRouter } from 'forkline/monitor';
      const client = createTRPCClient<AppRouter>({ links: [httpBatchLink({ url: '/trpc' })] });
      const [{ name }] = await client.executors.list.query();
      name satisfies string;
      // @ts-expect-error
      name satisfies number;
      // @ts-expect-error
      client.workloads.submit.mutate({ executor: 1 });`,
  });
  cpSync(join(ROOT, 'node_modules/@trpc'), join(project, 'client/node_modules/@trpc'), { recursive: true });
  const flags = ['--module', 'nodenext', '--strict', '--noEmit', '--skipLibCheck'];
  expect(await run(project, 'node', binOf('typescript', 'tsc'), 'client/main.ts', ...flags)).toBe('');
});

test("the README's first example prints what its comments say", async () => {
  const [tasks, main] = codeBlocksOf(join(ROOT, 'README.md'));
  writeFiles(join(project, 'readme'), { [tasks.file]: tasks.code, [main.file]: main.code });
  const loader = main.file.endsWith('ts') ? ['node_modules/.bin/tsx'] : [];
  const printed = await run(project, 'node', ...loader, join('readme', main.file));
  // A comment may go on after the output: `// 42, typed as a number`.
  const promised = [...main.code.matchAll(/console\.log\(.*\); \/\/ (.+?)(?:, [a-z].*)?$/gm)].map(
    ([, output]) => output,
  );
  expect(promised, 'The example should end with: console.log(...); // its output').not.toEqual([]);
  expect(printed.split('\n')).toEqual(promised);
});

describe.skipIf(!requireProgram('curl'))(
  'the files and commands of a guide do what it says',
  { timeout: SLOW_MS },
  () => {
    const promtool = requireProgram('promtool');
    test('getting started', () => followGettingStarted(project));
    test.skipIf(!promtool)('production', () => followProduction(project, promtool));
    test('troubleshooting', () => followTroubleshooting(project));
  },
);

test('it ships only the build, the manual and the monitoring files, with no workspace name or path of this machine', () => {
  const installed = join(project, 'node_modules/forkline');
  const files = readdirSync(installed, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(installed, join(entry.parentPath, entry.name)));
  expect(
    files.filter((file) => !/^(dist\/|docs\/|monitoring\/|README.md$|CHANGELOG.md$|LICENSE$|package.json$)/.test(file)),
  ).toEqual([]);
  expect(files).toContain('docs/troubleshooting.md');
  const leaks = (file: string) => {
    const text = readFileSync(join(installed, file), 'utf8');
    return (file !== 'README.md' && text.includes('@forkline/')) || text.includes(join(ROOT, 'apps'));
  };
  expect(files.filter(leaks)).toEqual([]);
});

test('import and require give the same classes, and print no warning', async () => {
  writeFiles(project, {
    'half.cjs': `
      const { currentTask } = require('forkline/task');
      exports.half = (n) => currentTask().id && n / 2;`,
    'both.cjs': `
      const required = ['', '/task', '/sync', '/prometheus', '/monitor'].map((entry) => 'forkline' + entry);
      Promise.all(required.map(async (name) => {
        const exports = Object.entries(await import(name));
        return exports.length > 0 && exports.every(([key, value]) => require(name)[key] === value);
      })).then(async (same) => {
        const { ThreadPoolExecutor, taskModule } = require('forkline');
        const half = await new ThreadPoolExecutor().submit(taskModule(require.resolve('./half.cjs')).half(84));
        console.log(same.join(), half);
      });`,
  });
  const stdout = 'true,true,true,true,true 42\n';
  for (const flags of [[], ['--no-experimental-require-module']]) {
    expect(await start(project, 'node', ...flags, 'both.cjs').ended).toEqual({ code: 0, stdout, stderr: '' });
  }
});

test("import 'forkline' loads no dependency, and no HTTP, monitor, exporter or sync code", async () => {
  const loaded: string[] = await runScript(
    'loaded.js',
    `import 'forkline';
    import { Session } from 'node:inspector';
    const urls = [];
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
    session.post('Debugger.enable');
    console.log(JSON.stringify(urls));`,
  );
  const own = loaded.filter((url) => url.includes('/node_modules/forkline/'));
  expect(loaded.filter((url) => /node_modules|^node:_?https?/.test(url))).toEqual(own);
  const code = own.map((url) => readFileSync(new URL(url), 'utf8')).join('');
  const marks = ['ThreadPoolExecutor', 'startMonitor', 'DistributedExecutor', 'CountDownLatch', '_tasks_total'];
  expect(marks.filter((mark) => code.includes(mark))).toEqual(['ThreadPoolExecutor']);
});

test('without BullMQ, importing forkline/bullmq says what to install', async () => {
  const message = await runScript(
    'distributed.js',
    `await import('forkline/bullmq').catch((error) => console.log(JSON.stringify(error.message)));`,
  );
  expect(message).toMatch(/npm (i|install) bullmq/);
});

test('publint finds nothing', async () => {
  expect(await run(project, 'node', binOf('publint'), 'run', tarball, '--strict')).toContain('All good');
});

test('the types are right under every module resolution', async () => {
  const attw = binOf('@arethetypeswrong/cli', 'attw');
  expect(await run(project, 'node', attw, tarball, '--no-definitely-typed')).toContain('No problems found');
});
