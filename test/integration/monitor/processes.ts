import { rmSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { watched } from '../../support/child.js';
import { scratchFolder } from '../../support/commands.js';
import { fixture } from '../../support/fixtures.js';

export const SERVICE = fixture('monitor/service.mjs');
export const CLUSTER = fixture('monitor/cluster.mjs');

export const poll = (read) => expect.poll(read, { interval: 50 });

export function folderForTest() {
  const folder = scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

export const runNode = (args: string[], env = {}) => runGroup(process.execPath, args, env);

/** Runs a program in a process group that is killed when the test ends. `ready(n)` waits for n processes of service.mjs. */
export function runGroup(program: string, args: string[], env = {}) {
  const run = watched(program, args, { env: { ...process.env, ...env }, detached: true });
  onTestFinished(() => {
    try {
      process.kill(-run.child.pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  });
  async function ready(count = 1) {
    await run.printed(new RegExp(`(ready .*\\n[^]*?){${count}}`));
    return [...run.output.stdout.matchAll(/ready (\d+) (.*)/g)].map(([, pid, url]) => ({ pid: Number(pid), url }));
  }
  return { ...run, ready };
}

/** The value of each series of a metric, by its label `process`. */
export function seriesOf(text: string, name: string) {
  const samples = text.matchAll(new RegExp(`^${name}\\{.*process="(.*)"\\} (\\S+)$`, 'gm'));
  return Object.fromEntries([...samples].map(([, process, value]) => [process, Number(value)]));
}
