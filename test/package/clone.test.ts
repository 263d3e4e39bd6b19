import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, scratchFolder, start } from '../support/commands.js';
import { remove } from './project.js';

test('`npm pack` in a fresh clone begins by installing what the build needs', async () => {
  const folder = scratchFolder();
  onTestFinished(() => remove(folder));
  for (const file of ['package.json', 'scripts']) cpSync(join(ROOT, file), join(folder, file), { recursive: true });
  // The install is refused at once, which spares this test a second build.
  writeFileSync(join(folder, 'package-lock.json'), '');

  const { stderr } = await start(folder, 'npm', 'pack').ended;

  expect(stderr).toMatch(/Installing dependencies.*npm ci/s);
});
