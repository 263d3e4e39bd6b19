import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { taskModule } from 'forkline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT, watched } from '../../support/child.js';
import { fixture } from '../../support/fixtures.js';
import { poolForTest, range, sharedWords, tasks, untilRunning } from '../../support/pool.js';

const ordinary = taskModule(fixture('pool/ordinary.mjs'));

function scratchFile() {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, 'file');
}

describe('a retiring thread', () => {
  test('finishes its pending work, and waits for no timer, socket or thread', async () => {
    const file = scratchFile();
    const errors: unknown[] = [];
    const pool = poolForTest({ onError: (error) => errors.push(error) });
    pool.execute(ordinary.leaveIdleThings());
    pool.execute(ordinary.logLater(file, 500));
    await pool.close();
    const lines = range(500).map((line) => `line ${line}\n`);
    expect(gunzipSync(readFileSync(file)).toString()).toBe(lines.join(''));
    expect([errors, pool.stats().threadRestarts]).toEqual([[], 0]);
  });

  test('does not search its heap for timers when it has none', async () => {
    const searched = sharedWords(1);
    const pool = poolForTest();
    pool.execute(ordinary.noteSearchAtExit(searched));
    await pool.close();
    expect(searched[0]).toBe(-1);
  });

  test('does not hold up the queue with work that goes on', async () => {
    const pipe = scratchFile();
    const pool = poolForTest({ recycleAfterTasks: 1 });
    await pool.submit(ordinary.leaveRead(pipe));
    expect(await pool.submit(tasks.add(1, 2))).toBe(3);
    pool.shutdown();
    expect(pool.isTerminated()).toBe(false);
    writeFileSync(pipe, 'x');
    await pool.close();
    expect(pool.stats().threadRestarts).toBe(0);
  });
});

describe.runIf(process.platform === 'linux')('child processes', () => {
  function isRunning(pid: number) {
    try {
      return !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
    } catch {
      return false;
    }
  }

  test.each(['wait', 'spin', 'exit'])('end with their thread, unseen by a task that goes on to %s', async (then) => {
    const marker = scratchFile();
    const pool = poolForTest({ interruptGraceMs: 0 });
    const daemon = (await pool.submit(ordinary.startDaemon())) as number;
    onTestFinished(() => void process.kill(daemon));
    const future = pool.submit(ordinary.runShell(marker, then));
    future.catch(() => {});
    await expect.poll(() => future.latest).toHaveLength(2);
    future.cancel(true);
    await pool.close();
    await expect.poll(() => (future.latest as number[]).filter(isRunning)).toEqual([]);
    expect([existsSync(marker), isRunning(daemon)]).toEqual([false, true]);
  });

  test('end in execFileSync too, which frees the thread', async () => {
    const file = scratchFile();
    const errors: unknown[] = [];
    const pool = poolForTest({ interruptGraceMs: 0, onError: (error) => errors.push(error) });
    const future = pool.submit(ordinary.runShellSync(file));
    await untilRunning(future);
    await expect.poll(() => existsSync(file) && readFileSync(file, 'utf8')).toMatch(/\d\n/);
    future.cancel(true);
    await pool.close();
    expect([isRunning(Number(readFileSync(file, 'utf8'))), errors]).toEqual([false, []]);
  });
});

test.runIf(process.platform === 'linux')("a task has the program's flags, and its terminal", async () => {
  const program = `${scratchFile()}.cjs`;
  writeFileSync(
    program,
    `const { taskModule, ThreadPoolExecutor } = require(${JSON.stringify(ROOT)} + 'dist/index.cjs');
    exports.show = () => console.log(process.argv.slice(2), process.stdout.hasColors?.(), process.stdout.columns);
    if (process.argv[1] === __filename) {
      exports.show();
      new ThreadPoolExecutor({ threads: 1 }).execute(taskModule(__filename).show());
    }`,
  );
  const command = `stty cols 91; "${process.execPath}" "${program}" --dry-run`;
  const env = { PATH: process.env.PATH, TERM: 'xterm-256color' };
  const { stdout } = await watched('script', ['-qc', command, '/dev/null'], { env }).ended;
  const line = "[ \x1b[32m'--dry-run'\x1b[39m ] \x1b[33mtrue\x1b[39m \x1b[33m91\x1b[39m\r\n";
  expect(stdout).toBe(line + line);
});
