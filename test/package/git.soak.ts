// It installs and builds everything a second time, so it runs in `npm run soak`.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { onTestFinished, test } from 'vitest';
import { run, scratchFolder } from '../support/commands.js';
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
