import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { run, scratchFolder, start } from '../support/commands.js';
import {
  copyWorkingTree,
  expectOnlyServerPackages,
  expectToRunATask,
  expectToServeTheDashboard,
  install,
  remove,
  SLOW_MS,
} from './project.js';

test('an install from a git URL builds itself, runs a task and serves the dashboard', {
  timeout: SLOW_MS,
}, async () => {
  const folder = scratchFolder();
  onTestFinished(() => remove(folder));
  const repository = join(folder, 'repository');
  await copyWorkingTree(repository);
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  for (const command of [['init'], ['add', '.'], ['commit', '--no-verify', '-m', 'The working tree']]) {
    await run(repository, 'git', ...settings.flatMap((setting) => ['-c', setting]), ...command);
  }

  const { project } = await install(folder, `git+${pathToFileURL(repository)}`);

  expectOnlyServerPackages(project);
  await expectToRunATask(project);
  await expectToServeTheDashboard(project);
});

test('`npm pack` in a fresh clone begins by installing what the build needs', async () => {
  const folder = scratchFolder();
  onTestFinished(() => remove(folder));
  await copyWorkingTree(folder);
  // The install is refused at once, which spares this test a second build.
  writeFileSync(join(folder, 'package-lock.json'), '');

  const { stderr } = await start(folder, 'npm', 'pack').ended;

  expect(stderr).toMatch(/Installing dependencies.*npm ci/s);
});
