// Runs a task after a delay, at a fixed rate until a run fails, and by cron until shutdown.
import assert from 'node:assert/strict';
import { Executors, taskModule } from 'forkline';

const tasks = taskModule(new URL('./tasks/numbers.mjs', import.meta.url));
const scheduler = Executors.newScheduledThreadPool(1);

const delayed = scheduler.schedule(tasks.collatzSteps(27), 100);
console.log(`${delayed.state}, due in ${Math.round(delayed.delayMs)} ms`);
assert.equal(await delayed, 111);

const counter = new Int32Array(new SharedArrayBuffer(4));
const series = scheduler.scheduleAtFixedRate(tasks.tick(counter, 5), 0, 20);
await series.catch((error) => console.log(`The series ended after ${series.runs} runs: ${error.message}`));
assert.deepEqual([series.state, series.runs, counter[0]], ['failed', 5, 5]);

const nightly = scheduler.scheduleCron(tasks.collatzSteps(97), '30 2 * * *', { timeZone: 'Europe/Oslo' });
console.log(`The nightly run is in ${(nightly.delayMs / 3_600_000).toFixed(1)} hours`);

await scheduler.close();
assert.equal(nightly.state, 'cancelled');
