// The recipes of docs/bundlers.md, taken from that page and run against the packed package.
import { cpSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { publicEntries } from '../../scripts/entries.mjs';
import { freePort } from '../../scripts/redis-server.mjs';
import { binOf } from '../../scripts/tools.mjs';
import { writeProject } from '../integration/loading/differential.js';
import { LEGACY_DECORATORS, METADATA } from '../integration/loading/samples.js';
import { codeBlocksOf, writeFiles } from '../support/code-blocks.js';
import { ROOT, run, scratchFolder, start } from '../support/commands.js';
import { volume } from '../support/volume.js';
import { install, installedCopy, lockedVersion, remove, SLOW_MS } from './project.js';
import { REALM_TESTS } from './realm-tests.js';

const folder = scratchFolder();
const TSC = 'node_modules/typescript/bin/tsc';
let tarball: string;
let project: string;

beforeAll(async () => {
  const tools = ['next', 'react', 'react-dom', '@types/react', '@types/node'].map(lockedVersion);
  const babel = ['@babel/preset-typescript@7', '@babel/plugin-transform-modules-commonjs@7'];
  const jest = ['jest@30', 'jest-29@npm:jest@29', 'ts-jest@29', ...babel];
  const nest = ['@nestjs/core@12', '@nestjs/common@12', 'reflect-metadata', 'rxjs'];
  ({ project, tarball } = await installedCopy(folder));
  await install(folder, ...tools, ...jest, ...nest, 'typescript@5.9', 'webpack@5', 'pnpm@10');
  const recipes = codeBlocksOf(join(ROOT, 'docs/bundlers.md'));
  writeFiles(project, Object.fromEntries(recipes.map(({ file, code }) => [file, code])));
  const flags = '--module nodenext --target es2022 --noCheck --types node --outDir compiled'.split(' ');
  await run(project, 'node', TSC, 'src/main.ts', ...flags);
}, SLOW_MS);
afterAll(() => remove(folder));

describe('TypeScript', () => {
  test('a program under tsx runs a task', async () => {
    expect(await run(project, 'node', binOf('tsx'), 'src/main.ts')).toBe('6765');
  });

  test('a program compiled by tsc runs a task', async () => {
    expect(await run(project, 'node', 'compiled/main.js')).toBe('6765');
  });

  const metadata = { target: 'es2021', experimentalDecorators: true, emitDecoratorMetadata: true };
  const interop = { 'interop.ts': "import * as shout from 'callable'; export const run = () => [shout('a')];" };
  test.for([
    { type: 'module', options: metadata, samples: { ...LEGACY_DECORATORS, ...METADATA } },
    {
      type: 'commonjs',
      options: { ...metadata, module: 'commonjs' },
      samples: { ...LEGACY_DECORATORS, ...METADATA, ...interop },
    },
  ])('in a $type project that has version 5, decorators and their metadata are those of its tsc', async (kind) => {
    const { byTsc, asTasks } = writeProject(join(project, kind.type), kind);
    const expected = await byTsc(join(project, TSC));
    expect(Object.values(expected).filter((result) => !Array.isArray(result))).toEqual([]);
    expect(await asTasks()).toEqual(expected);
  });

  test('a test under Vitest runs a task', async () => {
    expect(await run(project, 'node', binOf('vitest'), 'run', 'src')).toMatch(/Tests +1 passed/);
  });

  const compilers = { 5: TSC, 7: binOf('typescript', 'tsc') };
  test.for(Object.entries(compilers))('the declarations pass the strictest checks of version %s', async ([, tsc]) => {
    const entries = Object.keys(publicEntries).map((name) => [
      name,
      name === 'index' ? 'forkline' : `forkline/${name}`,
    ]);
    const imports = entries.map(([name, specifier]) => `export * as ${name} from '${specifier}';`).join('\n');
    const requires = entries.map(([name, specifier]) => `export import ${name} = require('${specifier}');`).join('\n');
    const strictest = ['strict', 'exactOptionalPropertyTypes', 'noUncheckedIndexedAccess', 'isolatedModules'];
    const compilerOptions = {
      ...Object.fromEntries([...strictest, 'noEmit'].map((option) => [option, true])),
      module: 'nodenext',
      target: 'es2022',
      types: ['node'],
      skipLibCheck: false,
      skipDefaultLibCheck: true,
    };
    const config = JSON.stringify({ compilerOptions, files: ['all.mts', 'all.cts', '../src/main.ts'] });
    writeFiles(join(project, 'strict'), { 'all.mts': imports, 'all.cts': requires, 'tsconfig.json': config });
    expect(await run(project, 'node', tsc, '-p', 'strict')).toBe('');
  });
});

describe('a test in a realm of its own', () => {
  const babel = { presets: ['@babel/preset-typescript'], plugins: ['@babel/plugin-transform-modules-commonjs'] };
  const compilerOptions = { module: 'commonjs', target: 'es2022', esModuleInterop: true, isolatedModules: true };
  beforeAll(() => {
    writeFiles(join(project, 'jest'), {
      ...REALM_TESTS,
      'package.json': '{}',
      'tsconfig.json': JSON.stringify({ compilerOptions }),
      'babel.config.json': JSON.stringify(babel),
    });
  });

  const pairs = [
    { jest: 'jest-29', by: 'ts-jest' },
    { jest: 'jest', by: 'babel-jest' },
    { jest: 'jest-29', by: 'babel-jest' },
    { jest: 'jest', by: 'ts-jest' },
  ];
  test.for(pairs.slice(0, volume(2, 4)))('passes under $jest with $by', { timeout: SLOW_MS }, async ({ jest, by }) => {
    const flags = [
      '--runInBand',
      `--cacheDirectory=${folder}/cache`,
      ...(by === 'ts-jest' ? ['--preset=ts-jest'] : []),
    ];
    const { stderr } = await start(join(project, 'jest'), 'node', `../node_modules/${jest}/bin/jest.js`, ...flags)
      .ended;
    expect(stderr).toMatch(/Test Suites: 2 passed, 2 total/);
  });

  test("passes in Vitest's vm pool", async () => {
    const flags = ['--pool=vmThreads', '--globals'];
    expect(await run(join(project, 'jest'), 'node', binOf('vitest'), 'run', 'realm', ...flags)).toMatch(
      /Files +1 passed/,
    );
  });
});

test('NestJS injects into a task, whether tsc or the thread compiles it', async () => {
  const options = { module: 'nodenext', target: 'es2023', experimentalDecorators: true, emitDecoratorMetadata: true };
  const compilerOptions = { ...options, strict: true, skipLibCheck: true, types: ['node'] };
  const nest = join(project, 'nest');
  writeFiles(nest, { 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  await run(nest, 'node', binOf('typescript', 'tsc'));
  expect(await run(nest, 'node', 'main.js')).toBe('125');
  rmSync(join(nest, 'tasks.js'));
  expect(await run(nest, 'node', 'main.js')).toBe('125');
});

test('a webpack bundle runs a task elsewhere, and holds no path of the machine that built it', async () => {
  const build = `
    import webpack from 'webpack';
    import config from './webpack.config.mjs';
    webpack(config, (error, stats) => console.log(error ?? stats.toString('errors-warnings')));`;
  writeFiles(project, { 'build.js': build });
  expect(await run(project, 'node', 'build.js')).toMatch(/^webpack compiled successfully/);
  const deployed = join(project, 'deployed/elsewhere');
  cpSync(join(project, 'dist'), deployed, { recursive: true });
  remove(join(project, 'dist'));
  expect(readdirSync(deployed)).toEqual(['main.js', 'tasks.js']);
  for (const file of readdirSync(deployed)) expect(readFileSync(join(deployed, file), 'utf8')).not.toContain(folder);
  expect(await run(deployed, 'node', 'main.js')).toBe('6765');
});

test('an install by pnpm runs a TypeScript task, a cron schedule and the monitor', async () => {
  const home = join(folder, 'pnpm');
  cpSync(join(project, 'src/tasks.ts'), join(home, 'tasks.ts'));
  writeFiles(home, {
    'package.json': '{ "type": "module" }',
    'main.js': `
      import { ScheduledThreadPoolExecutor, taskModule } from 'forkline';
      import { startMonitor } from 'forkline/monitor';
      const monitor = await startMonitor({ port: 0 });
      const tasks = taskModule(new URL('./tasks.js', import.meta.url));
      const pool = new ScheduledThreadPoolExecutor({ threads: 1 });
      pool.scheduleCron(tasks.fib(1), '0 0 1 1 *').cancel();
      console.log(await pool.submit(tasks.fib(20)), (await fetch(monitor.url, { headers: { authorization: 'Bearer ' + monitor.token } })).status);
      await monitor.close();`,
  });
  const pnpm = join(project, 'node_modules/pnpm/bin/pnpm.cjs');
  // It skips the install script of esbuild, which works without it.
  await run(home, 'node', pnpm, 'add', tarball, `--store-dir=${folder}/store`);
  expect(await run(home, 'node', 'main.js')).toMatch(/6765 200$/);
});

describe('esbuild', () => {
  async function bundle(outdir: string, options: BuildOptions) {
    const entryPoints = ['src/main.ts', 'src/tasks.ts'];
    await build({ absWorkingDir: project, entryPoints, bundle: true, platform: 'node', outdir, ...options });
  }
  const asCommonJs = {
    format: 'cjs',
    entryPoints: ['src/main.cts', 'src/tasks.ts'],
    outExtension: { '.js': '.cjs' },
  } satisfies BuildOptions;
  const formats = [
    { main: 'main.js', options: { format: 'esm' } },
    { main: 'main.cjs', options: asCommonJs },
  ] as const;

  describe.for(formats)('$options.format', ({ main, options }) => {
    test('runs a task with Forkline kept out of the bundle', async () => {
      await bundle('external', { ...options, external: ['forkline'] });
      expect(await run(project, 'node', join('external', main))).toBe('6765');
    });

    test('runs a task with Forkline in the bundle, while the package is installed', async () => {
      await bundle('whole', { ...options, logLevel: 'error' });
      expect(await run(project, 'node', join('whole', main))).toBe('6765');
    });

    test('fails at once, naming the setting, where the package is not installed', async () => {
      const deployed = join(folder, 'deployed');
      await bundle(deployed, { ...options, logLevel: 'error' });
      cpSync(join(project, 'package.json'), join(deployed, 'package.json'));
      const { code, stderr } = await start(deployed, 'node', main).ended;
      expect(stderr).toContain('--external:forkline');
      expect(code).toBe(1);
    });
  });
});

describe('a Next.js route handler', () => {
  const next = 'node_modules/next/dist/bin/next';
  beforeAll(async () => {
    writeFiles(project, { 'tsconfig.json': '{ "include": ["app"], "compilerOptions": { "skipLibCheck": true } }' });
    await run(project, 'node', next, 'build');
  }, SLOW_MS);

  async function expectAnAnswer(cwd: string, ...args: string[]) {
    const port = await freePort();
    const server = start(cwd, 'env', 'HOSTNAME=127.0.0.1', `PORT=${port}`, process.execPath, ...args);
    onTestFinished(async () => void (await server.stop()));
    await server.printed(/Ready/);
    expect(await (await fetch(`http://127.0.0.1:${port}/fib?n=20`)).json()).toEqual({ fib: 6765 });
  }

  test('runs a task under next start', () => expectAnAnswer(project, next, 'start', '--hostname', '127.0.0.1'));

  test('runs a task from the standalone output, away from the project', async () => {
    const deployed = join(folder, 'standalone');
    renameSync(join(project, '.next/standalone'), deployed);
    await expectAnAnswer(deployed, 'server.js');
  });
});
