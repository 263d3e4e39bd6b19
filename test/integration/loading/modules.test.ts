// What the loader does beyond compiling: resolution, one instance, failures and preloads.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TaskLoadError, ThreadPoolExecutor, taskModule } from 'forkline';
import { afterAll, describe, expect, test } from 'vitest';
import { binOf } from '../../../scripts/tools.mjs';
import { writeFiles } from '../../support/code-blocks.js';
import { start } from '../../support/commands.js';
import { failureOf } from '../../support/pool.js';
import { projectWith } from './support.js';

// One thread serves every test, as each new one would start the compiler again.
const pool = new ThreadPoolExecutor({ threads: 1, tasksPerThread: 8 });
afterAll(() => pool.close());

const runIn = (folder: string, file = 'task.ts') => pool.submit(taskModule(join(folder, file)).run());
const config = (compilerOptions: object, rest = {}) => JSON.stringify({ compilerOptions, ...rest });
const FIELDS = 'class Box { bare?: number } export const run = () => Object.keys(new Box());';
const ASSIGNED = config({ useDefineForClassFields: false });

describe.for(['module', 'commonjs'])('in a package of type %s', (type) => {
  const project = (files: Record<string, string>) =>
    projectWith({ 'package.json': JSON.stringify({ type }), ...files });

  test('paths, baseUrl, imports, folders, JSON and a workspace of sources all resolve', async () => {
    const folder = project({
      'package.json': JSON.stringify({ type, imports: { '#own/*': './lib/*.js' } }),
      'node_modules/@company/config/tsconfig.json': config({
        paths: { '@/*': [`\${configDir}/gone/*`, `\${configDir}/lib/*`] },
      }),
      'node_modules/sources/package.json': '{ "type": "module", "exports": { "import": "./main.ts" } }',
      'node_modules/sources/main.ts': 'export default 6 as number;',
      'tsconfig.json': config({ baseUrl: '.' }, { extends: '@company/config/tsconfig.json' }),
      'lib/one.ts': 'export const one = {};',
      'lib/folder/index.ts': 'export { one } from "../one";',
      'lib/data.json': '{ "size": 5 }',
      'task.ts': `
        import { one as a } from '@/one.js';
        import { one as b } from 'lib/one';
        import { one as c } from '#own/one';
        import { one as d } from './lib/folder';
        import { one as e } from './lib/one.ts';
        import data, { size } from './lib/data.json';
        import six from 'sources';
        export const run = () => [new Set([a, b, c, d, e]).size, data, size, six];`,
    });
    expect(await runIn(folder)).toEqual([1, { size: 5 }, 5, 6]);
  });

  test('a module may use what belongs to either format', async () => {
    const folder = project({
      'node_modules/computed/index.js': 'for (const name of ["hidden"]) exports[name] = 1;',
      'node_modules/waits/package.json': '{ "type": "module", "main": "index.js" }',
      'node_modules/waits/index.js': 'export default await 2;',
      'types.ts': 'export interface Shape {}',
      'assigned.ts': 'const three: number = 3; export = three;',
      'late.ts': 'import { setTimeout } from "node:timers/promises"; export const four = await setTimeout(1, 4);',
      'loose.mjs': 'import { four } from "./late"; export const five = four + 1;',
      'here.ts': 'export const here = [import.meta.url.endsWith("here.ts"), __filename.endsWith("here.ts")];',
      'task.ts': `
        import { hidden } from 'computed';
        import two from 'waits';
        import { four } from './late';
        import { five } from './loose.mjs';
        import { here } from './here';
        export { Shape } from './types';
        export const run = () => [hidden, two, require('./assigned'), four, five, here];`,
    });
    expect(await runIn(folder)).toEqual([1, 2, 3, 4, 5, [true, true]]);
  });

  test('tasks in JavaScript and TypeScript that start together share one instance of each module', async () => {
    const files = ['a.ts', 'b.ts', 'c.mjs'];
    const task = `
      import { typed } from './typed.js';
      import { plain } from './plain.mjs';
      export const run = () => [++typed.calls, ++plain.calls];`;
    const folder = project({
      ...Object.fromEntries(files.map((file) => [file, task])),
      'typed.ts': 'import "./cycle.js"; export const typed = { calls: 0 as number };',
      'cycle.ts': 'import "./typed.js";',
      'plain.mjs': 'await new Promise((resolve) => setTimeout(resolve, 20)); export const plain = { calls: 0 };',
    });
    const results = await Promise.all(files.map((file) => runIn(folder, file)));
    expect(results.map(String).sort()).toEqual(['1,1', '2,2', '3,3']);
  });
});

test('two tasks may enter a cycle from both ends at once', async () => {
  const half = (other: string) => `import './slow.mjs'; import './${other}.mjs'; export const run = () => '${other}';`;
  const folder = projectWith({
    'a.mts': half('b'),
    'b.mts': half('a'),
    'slow.mjs': 'await new Promise(setImmediate);',
  });
  expect(await Promise.all([runIn(folder, 'a.mts'), runIn(folder, 'b.mts')])).toEqual(['b', 'a']);
});

test.for(['task.TS', 'task.js'])('a file that ends in .TS loads as %s', async (name) => {
  expect(await runIn(projectWith({ 'task.TS': 'export const run = (): number => 1;' }), name)).toBe(1);
});

describe('the tsconfig', () => {
  test.for([
    ['is the nearest', { 'tsconfig.json': config({ target: 'es2022' }), 'src/tsconfig.json': ASSIGNED }],
    ['includes the file', { 'tsconfig.json': ASSIGNED, 'src/tsconfig.json': '{ "include": ["other"] }' }],
    [
      'may be a reference',
      { 'tsconfig.json': '{ "files": [], "references": [{ "path": "app.json" }] }', 'app.json': ASSIGNED },
    ],
    ['may have comments', { 'tsconfig.json': '\ufeff// why\r\n{ "compilerOptions": { "target": "ES2020", /* */ }, }' }],
  ] as const)('%s', async ([, files]) => {
    expect(await runIn(projectWith({ ...files, 'src/task.ts': FIELDS }), 'src/task.ts')).toEqual([]);
  });

  test('may be saved as UTF-16, and without one fields are defined', async () => {
    const folder = projectWith({ 'task.ts': FIELDS, 'tsconfig.json': '{ "extends": "./wide.json" }' });
    writeFileSync(join(folder, 'wide.json'), `\ufeff${ASSIGNED}`, 'utf16le');
    expect([await runIn(folder), await runIn(projectWith({ 'task.ts': FIELDS }))]).toEqual([[], ['bare']]);
  });

  test.for([
    ['{\n "compilerOptions": { "target" "es2020" } }', /tsconfig\.json:2 is not valid JSON/],
    ['{ "extends": "./gone.json" }', /gone\.json.*deploy the files that it extends/],
  ] as const)('fails the load until it is mended: %s', async ([text, message]) => {
    const folder = projectWith({ 'task.ts': FIELDS, 'tsconfig.json': text });
    await expect(runIn(folder)).rejects.toThrow(message);
    writeFiles(folder, { 'tsconfig.json': ASSIGNED });
    expect(await runIn(folder)).toEqual([]);
  });
});

describe('with a tsconfig that extends what is not there', () => {
  const project = (task: string, options = {}) =>
    projectWith({
      'tsconfig.json': '{ "extends": "./base.json" }',
      'base.json': config({ paths: { '@/*': ['./lib/*'] }, ...options }, { extends: '@company/config' }),
      'lib/one.ts': 'export const one: number = 1;',
      'task.ts': task,
    });

  test('a file loads if the missing options cannot change its meaning', async () => {
    const task = `
      import { one } from '@/one';
      class Box { size = one; label: string; constructor(public id: number) { this.label = 'box'; } }
      export const run = () => Object.entries(new Box(2)).join();`;
    expect(await runIn(project(task))).toBe('id,2,size,1,label,box');
    expect(await runIn(project(FIELDS, { useDefineForClassFields: false }))).toEqual([]);
  });

  test.for([
    ['class Child extends Error { code = 1 }', 'useDefineForClassFields'],
    ['class Box { a: number; b = 1; constructor() { this.a = 1; } }', 'useDefineForClassFields'],
    ['const mark = (..._) => {}; @mark class Box {}', 'experimentalDecorators'],
    ['import "~/aliased";', 'paths'],
  ])('%s is refused', async ([task, option]) => {
    await expect(runIn(project(task))).rejects.toThrow(new RegExp(`${option}.*@company/config.*deploy the files`));
  });
});

describe('metadata without the TypeScript compiler', () => {
  const project = (type: string, options = {}) =>
    projectWith({
      'tsconfig.json': config({ experimentalDecorators: true, emitDecoratorMetadata: true, ...options }),
      'id.ts': 'export type Id = { id: string }["id"]; export type Maybe = number | null;',
      'index.ts': 'export * from "./id";',
      'task.ts': `
        import type { Id, Maybe } from './index';
        let name; // é
        (Reflect as any).metadata = (_, type) => () => { name = type.name; };
        const mark = (..._) => {};
        class User { @mark id: ${type} }
        export const run = () => name;`,
    });

  test.for([
    ['string | null | undefined', 'String'],
    ['Maybe', 'Number'],
  ])('drops null from %s without strictNullChecks', async ([type, name]) => {
    expect(await runIn(project(type, { strict: true, strictNullChecks: false }))).toBe(name);
  });

  test.for([
    ['Id', /type alias Id .* Install typescript 5 or 6/],
    ['string | null', /depends on strictNullChecks.* Set it or strict/],
  ] as const)('is refused for %s', async ([type, message]) => {
    await expect(runIn(project(type))).rejects.toThrow(message);
  });
});

describe('a load that failed for a passing reason', () => {
  const reads =
    'import fs from "node:fs"; export const text = fs.readFileSync(new URL("secret", import.meta.url), "utf8");';

  test.for(['mjs', 'mts'])('succeeds later in .%s, and what had loaded is not run again', async (extension) => {
    const task = `
      import { state } from './state.mjs';
      import { text, mark } from './reads.mjs';
      export const run = () => [text, ++state.calls, ++mark.calls];`;
    const folder = projectWith({
      'state.mjs':
        'import fs from "node:fs"; fs.mkdirSync(new URL("once", import.meta.url)); export const state = { calls: 0 };',
      [`reads.${extension}`]: `${reads} export const mark = { calls: 0 };`,
      [`one.${extension}`]: task,
      [`two.${extension}`]: task,
    });
    for (const _ of [1, 2]) expect((await failureOf(runIn(folder, 'one.mjs'))).cause).toMatchObject({ code: 'ENOENT' });
    writeFiles(folder, { secret: 'ready' });
    expect([await runIn(folder, 'one.mjs'), await runIn(folder, 'two.mjs')]).toEqual([
      ['ready', 1, 1],
      ['ready', 2, 2],
    ]);
  });

  test.for(['mjs', 'mts', 'cts'])(
    'succeeds in .%s once a missing or half-written import is whole',
    async (extension) => {
      const folder = projectWith({ [`task.${extension}`]: 'export { run } from "./part.mjs";' });
      const attempt = () => runIn(folder, `task.${extension}`);
      await expect(attempt()).rejects.toThrow(/part\.mjs/);
      writeFiles(folder, { 'part.mjs': 'export const run = (' });
      await expect(attempt()).rejects.toThrow(TaskLoadError);
      writeFiles(folder, { 'part.mjs': 'export const run = () => 1;' });
      expect(await attempt()).toBe(1);
    },
  );

  test('is not a name that JavaScript imports and no module exports', async () => {
    const folder = projectWith({ 'a.mjs': '', 'task.mjs': 'import { b } from "./a.mjs"; export const run = () => b;' });
    for (const _ of [1, 2]) await expect(runIn(folder, 'task.mjs')).rejects.toThrow(/export named 'b'/);
  });
});

describe('under tsx', () => {
  const files = {
    'instrumentation.ts':
      'export const state = { loads: ((globalThis as any).loads = ((globalThis as any).loads ?? 0) + 1) };',
    'task.ts': `
      import { isMainThread } from 'node:worker_threads';
      import { state } from './instrumentation.js';
      export const run = () => [isMainThread, state.loads, (globalThis as any).loads, 'module' in globalThis];`,
    'first.mjs': 'export const run = () => globalThis.loads;',
    'main.ts': `
      import { join } from 'node:path';
      import { ThreadPoolExecutor, taskModule } from 'forkline';
      const [first, tasks] = ['first.mjs', 'task.js'].map((file) => taskModule(join(process.cwd(), file)));
      const pool = new ThreadPoolExecutor({ threads: 1, queueCapacity: 1, rejection: 'caller-runs' });
      pool.submit(first.run()).then(async (loads) => {
        pool.pause();
        const [queued, byCaller] = [pool.submit(tasks.run()), pool.submit(tasks.run())];
        pool.resume();
        console.log(loads, (await queued).join(), (await byCaller).join());
      });`,
  };

  test.for(['module', 'commonjs'])('a preloaded %s runs once on each thread, and tasks share it', async (type) => {
    const folder = projectWith({ ...files, 'package.json': JSON.stringify({ type }) });
    const result = await start(folder, 'node', binOf('tsx'), '--import', './instrumentation.ts', 'main.ts').ended;
    expect(result).toEqual({ code: 0, stdout: '1 false,1,1,false true,1,1,false\n', stderr: '' });
  });
});
