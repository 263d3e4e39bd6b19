import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { ForkJoinPool, ScheduledThreadPoolExecutor, ThreadPoolExecutor } from 'forkline';
import { collectGarbage, measureMemory, tasks, until } from './support.mjs';

const KINDS = [
  () => new ThreadPoolExecutor({ threads: 1 }),
  () => new ScheduledThreadPoolExecutor({ threads: 1 }),
  () => new ForkJoinPool({ parallelism: 1 }),
];
const BATCHES = 5;

const entriesOf = (folder) => (existsSync(folder) ? readdirSync(folder).length : 0);

function handles() {
  return {
    resources: process.getActiveResourcesInfo().filter((kind) => !/^(Pipe|TTY)Wrap$/.test(kind)),
    files: entriesOf('/proc/self/fd'),
    threads: entriesOf('/proc/self/task'),
    listeners: process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), 0),
  };
}

async function useAndClose(index) {
  const pool = KINDS[index % KINDS.length]();
  await pool.submit(tasks.nothing(), { timeoutMs: 600_000 });
  pool.submit(tasks.nothing());
  if (index % 2) {
    pool.schedule?.(tasks.nothing(), 600_000);
    pool.shutdownNow();
  }
  await pool.close();
  return new WeakRef(pool);
}

/** Creates, uses and closes `count` pools. Throws if one of them, or a handle of one, is left behind. */
export async function churnPools(count) {
  const memory = [];
  let made = 0;
  let first;
  for (let batch = 1; batch <= BATCHES; batch++) {
    const closed = [];
    while (made < (count * batch) / BATCHES) closed.push(await useAndClose(made++));
    const kept = () => closed.filter((pool) => pool.deref()).length;
    memory.push(await measureMemory());
    await until(
      () => collectGarbage() ?? kept() === 0,
      () => `${kept()} closed pools are still in memory`,
    );
    // The first batch makes what Node itself keeps for good.
    first ??= handles();
    assert.deepEqual(handles(), { ...first, resources: [] });
  }
  return { made, handles: first, memory };
}
