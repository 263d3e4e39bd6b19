// A few faults from end to end. The rules themselves are tested on facts, beside their source.
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { taskModule } from 'forkline';
import { describe, expect, test } from 'vitest';
import { ROOT, watched } from '../../support/child.js';
import { fixture } from '../../support/fixtures.js';
import { Journal } from '../../support/journal.js';
import { clientOf, monitorForTest } from '../../support/monitor.js';
import { jobs, poolForTest } from './support.js';

const lineOf = (file, text) => readFileSync(fixture(file), 'utf8').split(text)[0].split('\n').length;
const containing = (text) => expect.stringContaining(text);

async function warningAt(url, rule) {
  const { warnings } = await (await fetch(`${url}/healthz`)).json();
  return warnings.find((warning) => warning.rule === rule);
}

const raised = (url, rule, shape) => expect.poll(() => warningAt(url, rule), { interval: 50 }).toMatchObject(shape);

test('a TypeScript task that backtracks is named with its line, with no click', async () => {
  const { url } = await monitorForTest({ captureStacks: true, health: { stuckTaskMs: 400 } });
  poolForTest().submit(taskModule(fixture('inspected.ts')).backtrack());
  await raised(url, 'stuck-task', {
    title: 'Regular expression backtracks',
    message: containing(`backtrack (test/fixtures/inspected.ts:${lineOf('inspected.ts', '/^(a+)+$/')})`),
    frames: expect.arrayContaining([expect.objectContaining({ sourceLine: containing('/^(a+)+$/') })]),
  });
});

test('with captureStacks off, a warning has no stack, and says how to get one', async () => {
  const { url } = await monitorForTest({ controls: true, captureStacks: false, health: { stuckTaskMs: 300 } });
  poolForTest().submit(jobs.endless());
  await raised(url, 'stuck-task', { frames: [], remedy: containing('Turn on captureStacks') });
});

test('the deadlock scenario gives the cycle of tasks and locks', async () => {
  const { url, api } = await monitorForTest({ controls: true, health: { sustainMs: 500 } });
  await api.scenarios.start.mutate({ scenario: 'deadlock' });
  const link =
    'workloads.transfer \\(task \\d+\\) waits for Mutex "(?:savings|checking)", which workloads.transfer .*? holds';
  await raised(url, 'deadlock', {
    executor: 'sandbox',
    message: expect.stringMatching(new RegExp(`${link}; ${link}\\.$`)),
  });
});

test('an affinity that holds up the queue is named', async () => {
  const { url } = await monitorForTest({ health: { sustainMs: 500, queueGrowth: 10 } });
  const pool = poolForTest({ threads: 3 });
  const journal = new Journal();
  for (let n = 0; n < 21; n++) pool.submit(journal.hold(), { affinity: 'acme' });
  await raised(url, 'hot-affinity', {
    message: containing('The affinity "acme" has 100% of the queue of "pool" (20 tasks, behind jobs.hold)'),
  });
});

test('a failure and a crash have their lines, and a message cannot pose as a stack', async () => {
  const { url } = await monitorForTest({ health: { failures: 1 } });
  const at = (name, text) =>
    containing(`in ${name} (test/fixtures/monitor/jobs.mjs:${lineOf('monitor/jobs.mjs', text)})`);
  poolForTest().submit(jobs.boom(`bad\n    at forged (${fixture('inspected.ts')}:1:1)`));
  await raised(url, 'rising-failures', { message: at('boom', 'new TypeError') });
  poolForTest().submit(jobs.exit());
  await raised(url, 'crash-loop', { message: at('exit', 'process.exit(3)'), remedy: containing('process.exit()') });
});

// Each has a process of its own, so they wait together.
describe.concurrent('the watchdog', () => {
  function start({ onTestFinished }, args) {
    const run = watched(process.execPath, args, { cwd: ROOT });
    onTestFinished(() => void run.child.kill('SIGKILL'));
    return run;
  }

  const runScript = (context, source, flags = []) =>
    start(context, [...flags, '--input-type=module', '-e', source]).ended;

  async function service(context, options = {}) {
    const { expect } = context;
    const args = [fixture('monitor/stalling.mjs'), JSON.stringify(options)];
    const { child, printed, ended } = start(context, args);
    const [url, actions] = (await printed(/http:.+(?=\n)/)).split(' ');
    const stalls = () => clientOf(url).threads.stalls.query();
    const lastAt = async () => Math.max(...(await stalls()).map((place) => place.lastAt));
    const tell = async (action) => (await fetch(`${actions}/${action}`)).json();
    /** Waits for this stall, and not for news of an earlier one, such as that of the monitor's first reply. */
    const stall = async (action) => {
      const beganAt = await tell(action);
      await expect.poll(lastAt, { interval: 100 }).toBeGreaterThan(beganAt + 10);
    };
    /** Stalls until `count` were found in the action. The watchdog may not have started in time for the first. */
    const stallUntilFound = (action, count) =>
      expect
        .poll(async () => {
          await stall(action);
          return (await stalls()).find(({ frames }) => frames.some(({ functionName }) => functionName === action))
            ?.count;
        })
        .toBeGreaterThanOrEqual(count);
    return { child, url, ended, stalls, tell, stall, stallUntilFound };
  }

  test('groups stalls by place, passes debugger statements, and lets the process exit in a stall', async ({
    expect,
    onTestFinished,
  }) => {
    const { url, ended, stalls, tell, stallUntilFound } = await service({ expect, onTestFinished });
    await stallUntilFound('buildReport', 2);
    await stallUntilFound('signToken', 1);
    const placed = (await stalls()).filter(({ frames }) => frames.some(({ functionName }) => functionName === 'burn'));
    expect(placed.map(({ count }) => count)).toEqual([1, 2]);
    const line = lineOf('monitor/stalling.mjs', 'buildReport:');
    await expect
      .poll(() => warningAt(url, 'main-thread-blocked'), { interval: 50 })
      .toMatchObject({
        message: containing(`buildReport (test/fixtures/monitor/stalling.mjs:${line})`),
      });
    await tell('exitInStall');
    expect(await ended).toMatchObject({ code: 7, stderr: '' });
  });

  test('finds a native call that ends its callback, when that repeats', async ({ expect, onTestFinished }) => {
    const { stalls, stallUntilFound } = await service(
      { expect, onTestFinished },
      { parseMs: 150, health: { blockedMs: 200 } },
    );
    await stallUntilFound('loadCatalog', 1);
    expect(await stalls()).toContainEqual(
      expect.objectContaining({ place: expect.objectContaining({ sourceLine: 'JSON.parse(catalog);' }) }),
    );
  });

  test.skipIf(process.platform === 'win32')(
    'does not blame the code when the whole process stood still',
    async ({ expect, onTestFinished }) => {
      const { child, stalls, stallUntilFound } = await service(
        { expect, onTestFinished },
        { health: { blockedMs: 800 } },
      );
      await stallUntilFound('buildReport', 1);
      const since = Date.now();
      child.kill('SIGSTOP');
      await delay(1_200);
      child.kill('SIGCONT');
      await stallUntilFound('signToken', 1);
      const later = (await stalls()).flatMap(({ latest }) => latest).filter(({ at }) => at > since);
      expect(Math.max(...later.map(({ ownMs }) => ownMs))).toBeLessThan(1_000);
    },
  );

  test('takes no stack while Node listens for a debugger', async ({ expect, onTestFinished }) => {
    const { stalls, tell, stall, stallUntilFound } = await service({ expect, onTestFinished });
    await stallUntilFound('buildReport', 1);
    await tell('listenForDebugger');
    await stall('signToken');
    await stall('signToken');
    const found = (await stalls()).find(({ frames }) =>
      frames.some(({ functionName }) => functionName === 'signToken'),
    );
    // The first may have begun before the heartbeat saw the debugger's port.
    expect(found?.count ?? 0).toBeLessThan(2);
    await expect.poll(stalls).toContainEqual(expect.objectContaining({ place: null }));
  });

  test('does not swallow the timeout of a vm script', async ({ expect, onTestFinished }) => {
    // The hook makes the watchdog's expression run until the timeout hits it, which is otherwise a rare chance.
    const source = `
      import { runInNewContext } from 'node:vm';
      import { createMonitor } from 'forkline/monitor';
      await createMonitor({ authorize: () => true, captureStacks: true, health: { blockedMs: 100 } });
      const { captureStackTrace } = Error;
      const state = { isRunning: false, isHit: false };
      Error.captureStackTrace = (...args) => {
        if (!state.isRunning || state.isHit) return captureStackTrace(...args);
        state.isHit = true;
        for (;;);
      };
      const pause = () => new Promise((resolve) => setTimeout(resolve, 100));
      while (!state.isHit) {
        await pause();
        try {
          runInNewContext('state.isRunning = true; for (;;);', { state }, { timeout: 500 });
        } catch (error) {
          state.isRunning = false;
          if (state.isHit) console.log(error.code);
        }
      }
      while (typeof new Error().stack !== 'string') await pause();`;
    expect(await runScript({ onTestFinished }, source)).toMatchObject({
      code: 0,
      stdout: 'ERR_SCRIPT_EXECUTION_TIMEOUT\n',
    });
  });

  test('does not keep the process alive', async ({ expect, onTestFinished }) => {
    const source = `
      import { createMonitor } from 'forkline/monitor';
      await createMonitor({ authorize: () => true, captureStacks: true, health: { blockedMs: 20 } });
      setTimeout(() => { for (const until = Date.now() + 200; Date.now() < until; ); }, 200);`;
    expect(await runScript({ onTestFinished }, source)).toMatchObject({ code: 0, stderr: '' });
  });

  test.skipIf(process.platform === 'win32')(
    'an inspected process under --inspect can end itself with a signal',
    async ({ expect, onTestFinished }) => {
      const source = `
    import { ThreadPoolExecutor, taskModule } from 'forkline';
    import { startMonitor } from 'forkline/monitor';
    const { url } = await startMonitor({ port: 0, captureStacks: true, health: { stuckTaskMs: 100 } });
    new ThreadPoolExecutor({ threads: 1 }).submit(taskModule(${JSON.stringify(fixture('monitor/jobs.mjs'))}).endless());
    while (!(await (await fetch(url + '/healthz')).text()).includes('It is in endless')) {
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    process.once('SIGTERM', () => process.kill(process.pid, 'SIGTERM'));
    process.kill(process.pid);`;
      const { code, stderr } = await runScript({ onTestFinished }, source, ['--inspect=127.0.0.1:0']);
      expect(code).toBeNull();
      expect(stderr).not.toContain('Waiting for the debugger');
    },
  );
});
