// Builds the library and the dashboard into `dist`. Turbo skips whichever has not changed.
import { spawnSync } from 'node:child_process';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { dashboardNotices } from './notices.mjs';
import { binOf } from './tools.mjs';

console.error('Building...');
rmSync('dist', { recursive: true, force: true });
const tasks = ['run', 'build', 'build:library', '--output-logs=errors-only'];
const { status } = spawnSync(process.execPath, [binOf('turbo'), ...tasks], {
  // Progress goes to stderr, because `npm pack --json` runs this script and owns stdout.
  stdio: ['ignore', process.stderr, process.stderr],
  env: { ...process.env, TURBO_TELEMETRY_DISABLED: '1', NEXT_TELEMETRY_DISABLED: '1' },
});
if (status !== 0) process.exit(status ?? 1);
cpSync('apps/web/out', 'dist/dashboard', { recursive: true });
writeFileSync('dist/LICENSE.dashboard.txt', dashboardNotices());
