// Resolution, one instance, the tsconfig, failures and preloads.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TaskLoadError, ThreadPoolExecutor, taskModule } from 'forkline';
import { afterAll, describe, expect, test } from 'vitest';
import { binOf } from '../../../scripts/tools.mjs';
import { writeFiles } from '../../support/code-blocks.js';
import { start } from '../../support/commands.js';
import { failureOf, poolForTest } from '../../support/pool.js';
import { projectWith } from './support.js';

// One thread serves every test, as each new one would start tsx again.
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
      'node_modules/sources/package.json': '{ "type": "module", "exports":  "./main.ts" }',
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

  test('a task module may wait at its top level, and export `then`', async () => {
    const folder = project({
      'node_modules/waits/package.json': '{ "type": "module", "main": "index.js" }',
      'node_modules/waits/index.js': 'export default await 2;',
      'late.ts': 'export const state = await { calls: 0 };',
      'other.mts': 'import * as late from "./late"; export const run = () => ++late.state.calls;',
      'task.ts': `
        import two from 'waits';
        import { state } from './late';
        const three: number = await 3;
        export const then = () => {};
        export const run = () => [++state.calls, two, three];`,
    });
    expect([await runIn(folder), await runIn(folder, 'other.mts')]).toEqual([[1, 2, 3], 2]);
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
      'plain.mjs': 'export const plain = { calls: 0 };',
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

test('JavaScript may reach TypeScript through other JavaScript, as the first task of a thread', async () => {
  const folder = projectWith({
    'task.mjs': 'export { run } from "./between.mjs";',
    'between.mjs': 'export { run } from "./typed.mjs";',
    'typed.mts': 'enum Size { Large = 2 } export const run = () => Size.Large;',
  });
  expect(await poolForTest().submit(taskModule(join(folder, 'task.mjs')).run())).toBe(2);
});

describe('the tsconfig', () => {
  test.for([
    ['is the nearest', { 'tsconfig.json': config({ target: 'es2022' }), 'src/tsconfig.json': ASSIGNED }],
    ['includes the file', { 'tsconfig.json': ASSIGNED, 'src/tsconfig.json': '{ "include": ["other"] }' }],
    [
      'may be a reference',
      { 'tsconfig.json': '{ "files": [], "references": [{ "path": "app.json" }] }', 'app.json': ASSIGNED },
    ],
    ['is the nearest if none includes the file', { 'tsconfig.json': config({ target: 'es2020' }, { files: [] }) }],
    ['may have comments', { 'tsconfig.json': '\ufeff// why\r\n{ "compilerOptions": { "target": "ES2020", /* */ }, }' }],
  ] as const)('%s', async ([, files]) => {
    expect(await runIn(projectWith({ ...files, 'src/task.ts': FIELDS }), 'src/task.ts')).toEqual([]);
  });

  test('may leave JSX to a later tool, as that of Next.js does', async () => {
    const folder = projectWith({
      'tsconfig.json': config({ jsx: 'preserve' }),
      'node_modules/react/jsx-runtime.js': 'exports.jsx = (tag) => tag;',
      'task.tsx': 'export const run = () => <b />;',
    });
    expect(await runIn(folder, 'task.tsx')).toBe('b');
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

describe('a file that cannot be given its meaning is refused', () => {
  test.for([
    [
      'task.mts',
      'import { VAT_RTAE } from "./rates.mjs"; export const run = () => VAT_RTAE;',
      /export named 'VAT_RTAE'/,
    ],
    [
      'task.mjs',
      'import { VAT_RTAE } from "./rates.mjs"; export const run = () => VAT_RTAE;',
      /export named 'VAT_RTAE'/,
    ],
    ['task.mjs', 'const os = require("node:os"); export const run = () => os.EOL;', /require is not defined/],
  ] as const)('each time, with the error of Node: %s, %s', async ([file, code, message]) => {
    const folder = projectWith({ 'rates.mjs': 'export const VAT_RATE = 0.25;', [file]: code });
    for (const _ of [1, 2]) {
      const error = await failureOf(runIn(folder, file));
      expect([error instanceof TaskLoadError, String(error.cause)]).toEqual([true, expect.stringMatching(message)]);
    }
  });

  test('with the reason, if it needs decorator metadata and has no TypeScript compiler', async () => {
    const folder = projectWith({
      'tsconfig.json': config({ experimentalDecorators: true, emitDecoratorMetadata: true }),
      'plain.ts': 'export const run = () => 1;',
      'task.ts': 'const mark = () => {}; @mark class User {} export const run = () => 2;',
    });
    expect(await runIn(folder, 'plain.ts')).toBe(1);
    await expect(runIn(folder)).rejects.toThrow(/task\.ts has decorators.*Install typescript 5 or 6/);
  });
});

describe('a load that failed for a passing reason', () => {
  test.for(['mjs', 'mts', 'cts'])('succeeds in .%s once a missing or throwing import is whole', async (extension) => {
    const folder = projectWith({ [`task.${extension}`]: 'export { run } from "./part.mjs";' });
    const attempt = () => runIn(folder, `task.${extension}`);
    await expect(attempt()).rejects.toThrow(/part\.mjs/);
    writeFiles(folder, { 'part.mjs': 'export const run = 0; throw new Error("no secret yet");' });
    await expect(attempt()).rejects.toThrow('no secret yet');
    writeFiles(folder, { 'part.mjs': 'export const run = () => 1;' });
    expect(await attempt()).toBe(1);
  });

  test('does not start a thread for each task of a flood', async () => {
    const folder = projectWith({
      'task.mjs': 'throw new Error(String(process.getBuiltinModule("worker_threads").threadId));',
    });
    const flooded = poolForTest({ threads: 1 });
    const task = taskModule(join(folder, 'task.mjs')).run();
    const errors = await Promise.all(Array.from({ length: 200 }, () => failureOf(flooded.submit(task))));
    expect(new Set(errors.map(({ cause }) => String(cause))).size).toBeLessThan(20);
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

  test("a Piscina's threads run a preload, unless its flags are others", async () => {
    const folder = projectWith({
      'instrumentation.ts': files['instrumentation.ts'],
      'worker.mjs': 'export default () => globalThis.loads ?? 0;',
      'main.mjs': `
        import Piscina from 'forkline/piscina';
        for (const execArgv of [undefined, []]) {
          console.log(await new Piscina({ filename: './worker.mjs', maxThreads: 1, execArgv }).run());
        }`,
    });
    const result = await start(folder, 'node', binOf('tsx'), '--import', './instrumentation.ts', 'main.mjs').ended;
    expect(result).toEqual({ code: 0, stdout: '1\n0\n', stderr: '' });
  });
});
