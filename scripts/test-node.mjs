// Runs the Vitest suite on another Node, in conda-forge's build: npm run test:node -- 22 [VITEST ARGUMENTS]
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';

const [version, ...args] = process.argv.slice(2);
if (!/^\d+(\.\d+){0,2}$/.test(version ?? '')) {
  console.error('Name a version of Node, such as: npm run test:node -- 22');
  process.exit(2);
}
await import('./install.mjs');

const folder = resolve('node_modules/.cache', `node-${version}`);
const node = join(folder, process.platform === 'win32' ? 'node.exe' : 'bin/node');
if (!existsSync(node)) {
  const create = ['create', '--yes', '--prefix', folder, '--override-channels', '--channel', 'conda-forge'];
  const { status, error } = spawnSync('micromamba', [...create, `nodejs=${version}`], { stdio: 'inherit' });
  if (error) console.error(`Install micromamba, or switch to Node ${version} yourself and run: npm test -- --run`);
  if (status !== 0) process.exit(status ?? 1);
}

// On PATH too, so that whatever a test starts runs on it as well.
const PATH = `${dirname(node)}${delimiter}${process.env.PATH}`;
const options = { stdio: 'inherit', env: { ...process.env, PATH } };
spawnSync(node, ['--version'], options);
process.exitCode = spawnSync(node, ['scripts/test.mjs', '--run', ...args], options).status ?? 1;
