import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { probeOf } from '@forkline/core/observe';
import { InterruptedError, TaskLoadError, taskModule, WorkerLostError } from 'forkline';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../../support/commands.js';
import { fixture } from '../../support/fixtures.js';
import { failureOf, poolForTest, tasks } from '../../support/pool.js';
import { runScript } from '../../support/script.js';

const load = (name: string) => taskModule(fixture(name));

test('an ES module may use top-level await and a default export, by path or by URL', async () => {
  const pool = poolForTest();
  expect(await pool.submit(load('loading/esm.mjs').double(4))).toBe(8);
  expect(await pool.submit(taskModule(pathToFileURL(fixture('loading/esm.mjs'))).default(4))).toBe(-4);
});

test("a thread's first ES module is not required, as Node aborts if the thread is terminated while that links it", async () => {
  expect(await poolForTest().submit(load('loading/how-loaded.mjs').wasRequired())).toBe(false);
});

test.each([
  ['then.mjs', 'export const then = () => 1;\nexport const seven = () => 7;'],
  ['listed.mjs', 'const seven = await (() => 7);\nexport {\n  seven,\n  seven as then,\n};'],
  ['then.js', 'exports.then = () => 1;\nexports.seven = () => 7;'],
  ['other.task', 'exports.seven = () => 7;'],
  ['folder/index.js', 'exports.seven = () => 7;'],
  ['folder.js/index.js', 'exports.seven = () => 7;'],
])('%s loads, though import() alone would hang on it or refuse it', async (name, source) => {
  const folder = scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), source);
  expect(await poolForTest().submit(taskModule(join(folder, name.split('/')[0])).seven())).toBe(7);
});

test('a module loads that passes on a `then` from another, in a cycle', async () => {
  const folder = scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'all.mjs'), "export * from './all.mjs';\nexport * from './some.mjs';");
  writeFileSync(join(folder, 'some.mjs'), 'export const then = () => 1;\nexport const seven = () => 7;');
  expect(await poolForTest().submit(taskModule(join(folder, 'all.mjs')).seven())).toBe(7);
});

test('a CommonJS module may compute its exports, be one function, and require forkline/task', async () => {
  const pool = poolForTest();
  expect(await pool.submit(load('loading/common.cjs').double(4))).toBe(8);
  expect(await pool.submit(load('loading/only-function.cjs').default(4))).toBe(-4);
  const future = pool.submit(load('loading/common.cjs').id());
  expect(await future).toBe(future.id);
});

test.each(['typed.ts', 'typed.js'])('TypeScript named as %s loads, with enums and .js specifiers', async (name) => {
  const pool = poolForTest();
  const typed = load(`loading/${name}`);
  expect(await pool.submit(typed.perimeter({ shape: 'Hexagon', side: 2 }))).toBe(12);
  const future = pool.submit(typed.id());
  expect(await future).toBe(future.id);
  const error = await failureOf(pool.submit(typed.fail()));
  expect(error).toBeInstanceOf(InterruptedError);
  expect(error.stack).toContain(`${fixture('loading/typed.ts')}:19:`);
});

test('TypeScript loads under plain Node, with no flags and no warnings', async () => {
  const result = await runScript(`
    import { taskModule, ThreadPoolExecutor } from 'forkline';
    const typed = taskModule(${JSON.stringify(fixture('loading/typed.js'))});
    const pool = new ThreadPoolExecutor({ threads: 1 });
    console.log(await pool.submit(typed.perimeter({ shape: 'Square', side: 3 })));
    console.log(await pool.submit(typed.fail()).catch((error) => error.stack.includes('typed.ts:19:')));`);
  expect(result).toEqual({ code: 0, stdout: '12\ntrue\n', stderr: '' });
});

test.each([
  ['syntax-error.mjs', { name: 'SyntaxError' }],
  ['syntax-error.ts', { message: expect.stringContaining('syntax-error.ts:2') }],
  ['throws-on-import.mjs', { name: 'RangeError', message: 'no licence key', code: 'E_LICENCE' }],
  ['missing-import.mjs', { code: 'ERR_MODULE_NOT_FOUND' }],
  ['absent.mjs', { code: 'ENOENT' }],
])('%s fails with TaskLoadError and the cause, and the pool goes on', async (name, cause) => {
  const pool = poolForTest();
  for (const future of [pool.submit(load(`broken/${name}`).run()), pool.submit(load(`broken/${name}`).run())]) {
    const error = await failureOf(future);
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toContain(name);
    expect(error.cause).toMatchObject(cause);
  }
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
  expect(pool.stats()).toMatchObject({ failed: 2, threadRestarts: 0 });
});

test.each(['duoble', 'version', 'constructor'])(
  '%s is no exported function, and the error lists them',
  async (name) => {
    const error = await failureOf(poolForTest().submit(load('loading/esm.mjs')[name]()));
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toBe(`"${name}" is not an exported function of esm.mjs. It exports: default, double.`);
  },
);

test('a module that was missing loads once it is there, from a folder with awkward characters', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'forkline #1 é%20?'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const pool = poolForTest();
  const task = taskModule(join(folder, 'late.js')).run();
  await expect(pool.submit(task)).rejects.toThrow(TaskLoadError);
  writeFileSync(join(folder, 'late.js'), "Object.assign(exports, { run: () => 'here' });");
  expect(await pool.submit(task)).toBe('here');
});

test.each(['wide.mjs', 'wide.ts'])('%s, saved as UTF-16, fails with an error that says so', async (name) => {
  const folder = scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, name), '\ufeffexport const run = () => 1;', 'utf16le');
  const error = await failureOf(poolForTest().submit(taskModule(join(folder, name)).run()));
  expect(error).toBeInstanceOf(TaskLoadError);
  expect(error.message).toContain('Save it as UTF-8');
});

test('a module that exits on import costs only its own task', async () => {
  const pool = poolForTest();
  const [lost, next] = [pool.submit(load('broken/exits-on-import.mjs').run()), pool.submit(tasks.add(1, 2))];
  await expect(lost).rejects.toThrow(WorkerLostError);
  expect(await next).toBe(3);
});

test('interrupting a task whose module never finishes loading frees its thread', async () => {
  const pool = poolForTest({ interruptGraceMs: 10 });
  const stuck = pool.submit(load('broken/never-loads.mjs').run());
  await expect.poll(() => probeOf(pool).threads()[0].state).toBe('idle');
  stuck.cancel(true);
  expect(await pool.submit(tasks.add(1, 2))).toBe(3);
});
