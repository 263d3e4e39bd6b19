// Installs the dependencies if the lockfile has changed since the last time. It writes nothing to stdout.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const STAMP = 'node_modules/.lockfile-hash';
const wanted = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');

if (!process.features.require_module) {
  console.error(`Forkline needs Node 20.20, 22.12 or a later one, but this is ${process.version}.`);
  process.exit(1);
}
if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== wanted) {
  console.error('Installing dependencies...');
  // The options of the npm command that runs this script reach this one too, as with `npm pack --dry-run`.
  const install = 'npm ci --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund --no-dry-run';
  const { status } = spawnSync(install, {
    shell: true,
    stdio: ['ignore', process.stderr, process.stderr],
  });
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(STAMP, wanted);
}
