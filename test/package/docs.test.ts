// Type-checks each code block of the manual against the published declarations, as a file of its own in examples/.
import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { binOf } from '../../scripts/tools.mjs';
import { codeBlocksOf, writeFiles } from '../support/code-blocks.js';
import { scratchFolder, start } from '../support/commands.js';
import { declareInto } from '../support/declarations.js';

const docs = readdirSync('docs', { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.md'));
const pages = ['README.md', ...docs.map((file) => `docs/${file}`)].filter(existsSync);
const folder = scratchFolder();
let problems: string[];

async function check(files: string[], options: object) {
  const common = { module: 'nodenext', target: 'es2023', lib: ['es2024', 'esnext.disposable'], types: ['node'] };
  const checks = { strict: true, noEmit: true, skipLibCheck: true, allowJs: true, moduleDetection: 'force' };
  const compilerOptions = { ...common, ...checks, ...options };
  writeFiles(folder, {
    'tsconfig.json': JSON.stringify({ compilerOptions, files: [...files, 'recipes.d.ts', 'samples.ts'] }),
    // The tests of the packed package install these, and run the recipes that import them.
    'recipes.d.ts': "declare module '@nestjs/*'; declare module '@jest/globals';",
    // A sample may go on with the `tasks` and `pool` that an earlier one made.
    'samples.ts': `import type { TaskModule, ThreadPoolExecutor } from 'forkline';
      declare global {
        const tasks: TaskModule<typeof import('./README.md/tasks.js')>;
        const pool: ThreadPoolExecutor;
      }`,
  });
  const tsc = start(folder, 'node', binOf('typescript', 'tsc'), '--pretty', 'false');
  const { code, stdout, stderr } = await tsc.ended;
  return code === 0 ? [] : (stdout + stderr).trim().split(/\n(?! )/);
}

beforeAll(async () => {
  await declareInto(folder);
  const files = pages.flatMap((page) => {
    cpSync('examples', join(folder, page), { recursive: true });
    return codeBlocksOf(page).map(({ file, line, code }) => {
      // With the padding, an error's line is the page's line.
      writeFiles(join(folder, page), { [file]: '\n'.repeat(line - 1) + code });
      return `${page}/${file}`;
    });
  });
  const [ts, js] = ['ts', 'js'].map((ending) => files.filter((file) => file.endsWith(ending)));
  problems = [...(await check(ts, {})), ...(await check(js, { checkJs: true, strict: false }))];
});
afterAll(() => rmSync(folder, { recursive: true }));

const isIn = (page: string) => (problem: string) => problem.startsWith(`${page}/`);

test.for(pages.filter((page) => codeBlocksOf(page).length > 0))('the code in %s compiles', (page) => {
  expect(problems.filter(isIn(page))).toEqual([]);
});

test('the compiler has no complaint about anything else', () => {
  expect(problems.filter((problem) => !pages.some((page) => isIn(page)(problem)))).toEqual([]);
});
