import { join } from 'node:path';
import { taskModule } from 'forkline';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/code-blocks.js';
import { monitorForTest } from '../../support/monitor.js';
import { folderForTest } from './processes.js';
import { poolForTest } from './support.js';

const THROW = "throw new Error('Not a date: ' + input);";

test('an error shows the line that threw it, and never one that its text names', async () => {
  const folder = folderForTest();
  writeFiles(folder, {
    'settings.mjs': "export const word = 'SECRET';",
    'dates/index.mjs': "export * from './parse.mjs';",
    'dates/parse.mjs': `export function parse(input) {\n${THROW}\n}`,
    'tasks.mjs': `
      import { parse } from './dates/index.mjs';
      import './settings.mjs';
      const changes = {
        plain() {},
        prefixed: (error) => (error.message = 'Row 7: ' + error.message),
        replaced: (error) => (error.message = 'Not a date'),
        appended: (error, input) => (error.stack = 'Error: ' + error.message + '\\nInput: ' + input),
        rewritten: (error, input) => (error.stack = 'Error: ' + (error.message = 'Not a date: ') + input.slice(1)),
        uncopyable: (error) => (error.retry = () => {}),
        firstLine: (error) => (error.message = error.message.split('\\n')[0]),
      };
      export function fail(change, input) {
        try {
          parse(input);
        } catch (error) {
          void error.stack;
          changes[change](error, input);
          throw error;
        }
      }`,
  });
  const [{ api }, pool, tasks] = [await monitorForTest(), poolForTest(), taskModule(join(folder, 'tasks.mjs'))];
  async function lineShown(change) {
    const future = pool.submit(tasks.fail(change, `x\n    at load (${join(folder, 'settings.mjs')}:1:1)`));
    await expect(future).rejects.toThrow('Not a date');
    return (await api.tasks.get.query({ id: future.id })).error.place?.sourceLine ?? null;
  }
  for (const change of ['plain', 'prefixed', 'replaced', 'appended', 'rewritten', 'uncopyable', 'firstLine']) {
    expect(await lineShown(change), change).toBe(THROW);
  }
});

test('a record keeps alive neither the file of its line nor the text that its key was cut from', async () => {
  const folder = folderForTest();
  const throws = Array.from({ length: 30 }, (_, n) => `if (n === ${n}) throw new Error('Rule ${n} is broken');\n`);
  writeFiles(folder, { 'bundle.mjs': `export function check(n) {\n${throws.join('')}}\n// ${'x'.repeat(2_000_000)}` });
  const [{ api }, pool, tasks] = [await monitorForTest(), poolForTest(), taskModule(join(folder, 'bundle.mjs'))];
  function heldMb() {
    gc();
    const { heapUsed, external } = process.memoryUsage();
    return (heapUsed + external) / 2 ** 20;
  }
  const before = heldMb();
  for (let n = 0; n < 30; n++) {
    const key = `${n} `.padEnd(2_000_000, 'x').slice(0, 50);
    await expect(pool.submit(tasks.check(n), { key })).rejects.toThrow('broken');
  }
  const { tasks: rows } = await api.tasks.list.query();
  expect(rows).toHaveLength(30);
  expect((await api.tasks.get.query({ id: rows[0].id })).error.place.sourceLine).toContain('Rule 29');
  await expect.poll(() => heldMb() - before, { interval: 200 }).toBeLessThan(25);
});
