// `npm test`: Vitest, then Playwright, then one line with the totals of both. A first argument may name a tier.
// Other arguments go to Vitest alone, or to Playwright alone if one of them names test/browser or a `.spec.ts` file.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installMissingPrograms } from './programs.mjs';
import { binOf } from './tools.mjs';

const TIERS = ['unit', 'integration', 'package'];
const args = process.argv.slice(2);
const tier = TIERS.includes(args[0]) ? args.shift() : undefined;

// Before Ctrl-C is taken over, so that it still stops an installation. Unit tests need no dashboard and no other program.
if (tier !== 'unit') {
  await import('./build.mjs');
  installMissingPrograms();
}

const isForBrowser = args.some((arg) => /browser|\.spec\b/.test(arg));
const reports = mkdtempSync(join(tmpdir(), 'forkline-test-'));
process.on('exit', () => rmSync(reports, { recursive: true }));
// The runner gets Ctrl-C too. Wait for it to stop its servers.
process.on('SIGINT', () => {});

const vitest = {
  command: (report) => [
    binOf('vitest'),
    'run',
    ...(tier ? [`--project=${tier}`] : []),
    '--reporter=default',
    '--reporter=json',
    `--outputFile.json=${report}`,
  ],
  count: (report) => ({
    passed: report.numPassedTests,
    failed: report.numFailedTests,
    skipped: report.numPendingTests + report.numTodoTests,
  }),
};
const playwright = {
  command: () => [binOf('@playwright/test', 'playwright'), 'test', '--reporter=list,json'],
  count: ({ stats }) => ({ passed: stats.expected, failed: stats.unexpected + stats.flaky, skipped: stats.skipped }),
};

const totals = { passed: 0, failed: 0, skipped: 0 };

function run({ command, count }) {
  const report = join(reports, 'report.json');
  rmSync(report, { force: true });
  const env = { ...process.env, PLAYWRIGHT_JSON_OUTPUT_FILE: report };
  const { status, signal } = spawnSync(process.execPath, [...command(report), ...args], { stdio: 'inherit', env });
  if (signal === 'SIGINT' || status === 130) process.exit(130);
  const counts = existsSync(report) ? count(JSON.parse(readFileSync(report, 'utf8'))) : { failed: 0 };
  // A file that does not load, or an error outside any test, fails the run without failing a test.
  if (status !== 0 && counts.failed === 0) counts.failed = 1;
  for (const [outcome, number] of Object.entries(counts)) totals[outcome] += number;
}

if (!isForBrowser) run(vitest);
if (isForBrowser || (args.length === 0 && (tier ?? 'package') === 'package')) run(playwright);
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 ? 1 : 0;
