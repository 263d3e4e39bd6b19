import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { CLI, watched } from '../../support/child.js';
import { scratchFolder } from '../../support/commands.js';
import { fixture } from '../../support/fixtures.js';

const cwd = fixture('doctor');

function doctor(...args: string[]) {
  const started = watched(process.execPath, [CLI, 'doctor', ...args], { cwd });
  onTestFinished(() => void started.child.kill());
  return started;
}

test('a healthy program gets its input and exits with 0, and --json has the standard output to itself', async () => {
  const child = spawn(process.execPath, [CLI, 'doctor', '--json', '--', process.execPath, 'healthy.cjs'], { cwd });
  child.stdin.end('hello');
  const texts = [child.stdout, child.stderr].map(async (stream) => (await stream.toArray()).join(''));
  const [[code], stdout, stderr] = await Promise.all([once(child, 'close'), ...texts]);
  expect(stderr).toBe('hello\n');
  expect(JSON.parse(stdout as string)).toMatchObject({
    warnings: [],
    program: { exitCode: 0, failed: false },
    executors: [{ name: 'piscina', madeAt: 'healthy.cjs:4', threads: 1 }],
    tasks: [{ name: 'jobs.echo', succeeded: 2, failed: 0 }],
  });
  expect(code).toBe(0);
});

test('after a crash it names the function, line and remedy, and a recording gives the same warning', async () => {
  const dir = scratchFolder();
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const run = await doctor('--record', dir, '--', process.execPath, 'blocked.cjs').ended;
  const finding =
    /1\. Main thread blocked.*\n +Where +crunch, blocked\.cjs:6\n(?:.*\n)+ +Remedy +Move the work of crunch/;
  expect(run.stdout).toMatch(finding);
  expect(run.stdout).toContain('The program failed: it exited with status 1.');
  expect(run.stdout).not.toContain('\x1b');
  expect(run.stderr).toContain('as planned');
  expect(run.code).toBe(2);
  expect(await doctor(dir).ended).toMatchObject({ code: 1, stdout: expect.stringMatching(finding) });
});

test('it reaches a cluster through npm and tsx, passes signals on, and reports at Ctrl-C', async () => {
  const { child, printed, ended } = doctor('--', 'npm', 'start');
  await printed(/ready/);
  child.kill('SIGUSR2');
  await printed(/heard SIGUSR2/);
  child.kill('SIGINT');
  const { code, stdout } = await ended;
  expect(stdout).toMatch(/no warnings in .* of npm start, over 3 processes/);
  expect(code).toBe(0);
}, 60_000);

test.for([
  [['--for', '30', '--', 'node'], /such as 30s/],
  [['--', 'no-such-command'], /no such command/],
  [['--', 'sh', '-c', 'exit 0'], /Nothing was watched/],
  [['blocked.cjs'], /doctor -- node blocked.cjs/],
] as const)('%j cannot be watched, which is status 2', async ([args, message]) => {
  expect(await doctor(...args).ended).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
