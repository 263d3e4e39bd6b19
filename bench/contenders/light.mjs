// A young pool whose threads sleep between small tasks. It can be asked once.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { mainThreadMs } from '../lib/cpu.mjs';
import { summarize } from '../lib/figures.mjs';
import { openPool } from '../pools/common.mjs';
import { order } from '../tasks/values.mjs';

const PER_SECOND = 300;
const TASKS = { before: 500, measured: 1000 };

export default async function prepare({ pool }) {
  const echo = (await openPool(pool)).caller('echo');
  const rows = Array.from({ length: 10 }, (_, id) => order(id));
  async function latencies(count) {
    const start = performance.now();
    const times = [];
    for (let index = 0; index < count; index++) {
      await sleep(Math.max(1, start + (1000 * index) / PER_SECOND - performance.now()));
      const sentAt = performance.now();
      const answer = await echo(rows);
      times.push(1000 * (performance.now() - sentAt));
      assert.equal(answer[9].customer, rows[9].customer);
    }
    return times;
  }
  await echo(rows);
  return async () => {
    await latencies(TASKS.before);
    const [mainBefore, before] = [mainThreadMs(), process.cpuUsage()];
    const times = await latencies(TASKS.measured);
    const { user, system } = process.cpuUsage(before);
    const main = (1000 * (mainThreadMs() - mainBefore)) / TASKS.measured;
    return { main, all: (user + system) / TASKS.measured, latency: summarize(times).median };
  };
}
