// `npm test`: Vitest and Playwright side by side, then one line with the totals of both. A first argument may name a tier.
// Other arguments go to Vitest alone, or to Playwright alone if one of them names test/browser or a `.spec.ts` file.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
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
// The runners get Ctrl-C too. Wait for them to stop their servers.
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

/** A runner that `waitsToPrint` keeps its output until it has ended, so that two reports do not mix. */
async function run({ command, count }, waitsToPrint) {
  const report = join(mkdtempSync(join(reports, 'run-')), 'report.json');
  const env = { ...process.env, PLAYWRIGHT_JSON_OUTPUT_FILE: report };
  const log = waitsToPrint ? openSync(`${report}.log`, 'w') : 'inherit';
  const runner = spawn(process.execPath, [...command(report), ...args], { stdio: ['inherit', log, log], env });
  const [status, signal] = await once(runner, 'exit');
  const counts = existsSync(report) ? count(JSON.parse(readFileSync(report, 'utf8'))) : { failed: 0 };
  // A file that does not load, or an error outside any test, fails the run without failing a test.
  if (status !== 0 && counts.failed === 0) counts.failed = 1;
  for (const [outcome, number] of Object.entries(counts)) totals[outcome] += number;
  return {
    isInterrupted: signal === 'SIGINT' || status === 130,
    output: waitsToPrint ? readFileSync(`${report}.log`, 'utf8') : '',
  };
}

const isBoth = args.length === 0 && (tier ?? 'package') === 'package';
const runners = isBoth ? [vitest, playwright] : [isForBrowser ? playwright : vitest];
const runs = await Promise.all(runners.map((runner, index) => run(runner, index > 0)));
if (runs.some(({ isInterrupted }) => isInterrupted)) process.exit(130);
for (const { output } of runs) process.stdout.write(output);
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 ? 1 : 0;
