// The recipes of docs/bundlers.md, taken from that page and run against the packed package.
import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { publicEntries } from '../../scripts/entries.mjs';
import { freePort } from '../../scripts/redis-server.mjs';
import { binOf } from '../../scripts/tools.mjs';
import { codeBlocksOf, writeFiles } from '../support/code-blocks.js';
import { ROOT, run, scratchFolder, start } from '../support/commands.js';
import { install, lockedVersion, pack, remove, SLOW_MS } from './project.js';

const folder = scratchFolder();
let project: string;

beforeAll(async () => {
  const tools = ['next', 'react', 'react-dom', '@types/react', '@types/node'].map(lockedVersion);
  project = await install(folder, await pack(folder), ...tools, 'typescript@5.9');
  const recipes = codeBlocksOf(join(ROOT, 'docs/bundlers.md'));
  writeFiles(project, Object.fromEntries(recipes.map(({ file, code }) => [file, code])));
}, SLOW_MS);
afterAll(() => remove(folder));

describe('TypeScript', () => {
  test('a program under tsx runs a task', async () => {
    expect(await run(project, 'node', binOf('tsx'), 'src/main.ts')).toBe('6765');
  });

  test('a program compiled by tsc runs a task', async () => {
    const flags = '--module nodenext --target es2022 --strict --skipLibCheck --types node --outDir compiled'.split(' ');
    await run(project, 'node', 'node_modules/typescript/bin/tsc', 'src/main.ts', ...flags);
    expect(await run(project, 'node', 'compiled/main.js')).toBe('6765');
  });

  test('a test under Vitest runs a task', async () => {
    expect(await run(project, 'node', binOf('vitest'), 'run', 'src')).toMatch(/Tests +1 passed/);
  });

  const compilers = { 5: 'node_modules/typescript/bin/tsc', 7: binOf('typescript', 'tsc') };
  test.for(Object.entries(compilers))('the declarations pass the strictest checks of version %s', async ([, tsc]) => {
    const imports = Object.keys(publicEntries)
      .map((entry) => `export * as ${entry} from 'forkline${entry === 'index' ? '' : `/${entry}`}';`)
      .join('\n');
    const strictest = ['strict', 'exactOptionalPropertyTypes', 'noUncheckedIndexedAccess', 'isolatedModules'];
    const compilerOptions = {
      ...Object.fromEntries([...strictest, 'noEmit'].map((option) => [option, true])),
      module: 'nodenext',
      target: 'es2022',
      types: ['node'],
      skipLibCheck: false,
    };
    const config = JSON.stringify({ compilerOptions, files: ['all.mts', 'all.cts', '../src/main.ts'] });
    writeFiles(join(project, 'strict'), { 'all.mts': imports, 'all.cts': imports, 'tsconfig.json': config });
    expect(await run(project, 'node', tsc, '-p', 'strict')).toBe('');
  });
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
