// Runs the Vitest suite on another Node, from the npm package `node`: npm run test:node -- 22 [VITEST ARGUMENTS]
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

const [version, ...args] = process.argv.slice(2);
if (!/^\d+(\.\d+){0,2}$/.test(version ?? '')) {
  console.error('Name a version of Node, such as: npm run test:node -- 22');
  process.exit(2);
}
await import('./setup.mjs');

const folder = resolve('node_modules/.cache', `node-${version}`);
const bin = join(folder, 'node_modules/node/bin');
const node = join(bin, process.platform === 'win32' ? 'node.exe' : 'node');
if (!existsSync(node)) {
  mkdirSync(folder, { recursive: true });
  // The package's install script fetches the binary for this platform, so it must be allowed to run.
  const manifest = { private: true, dependencies: { node: version }, allowScripts: { node: true } };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  const { status } = spawnSync('npm install --no-audit --no-fund', { cwd: folder, shell: true, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

// On PATH too, so that whatever a test starts runs on it as well.
const options = { stdio: 'inherit', env: { ...process.env, PATH: `${bin}${delimiter}${process.env.PATH}` } };
spawnSync(node, ['--version'], options);
process.exitCode = spawnSync(node, ['scripts/test.mjs', '--run', ...args], options).status ?? 1;
