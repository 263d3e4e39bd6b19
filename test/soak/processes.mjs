// A process pool under mixed load, while its children are killed at random. Each run is noted in a file, by the child.
import assert from 'node:assert/strict';
import { fstatSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { ProcessPoolExecutor, taskModule } from 'forkline';
import { measureMemory, Random, until } from './support.mjs';

const tasks = taskModule(new URL('./process-tasks.mjs', import.meta.url));
const ROUNDS = 5;
const IN_FLIGHT = 200;
const ATTEMPTS = 3;

/** Reads on in the children's file. */
class Journal {
  /** The children that have started, and have not been killed. */
  children = [];
  /** How often each task has started. */
  runs = new Map();
  #fd;
  #at = 0;

  constructor(path) {
    this.#fd = openSync(path, 'a+');
  }

  read() {
    const bytes = Buffer.alloc(fstatSync(this.#fd).size - this.#at);
    const text = bytes.latin1Slice(0, readSync(this.#fd, bytes, 0, bytes.length, this.#at));
    this.#at += text.lastIndexOf('\n') + 1;
    for (const line of text.split('\n').slice(0, -1)) {
      const [kind, number] = line.split(' ');
      if (kind === 'child') this.children.push(Number(number));
      else this.runs.set(Number(number), (this.runs.get(Number(number)) ?? 0) + 1);
    }
  }
}

/** Submits one task, waits for it, and says how often it may have run. */
async function runOne(pool, random, id, counts) {
  const ms = random.oneIn(100) ? 2 + random.below(10) : random.oneIn(10) ? 0.2 : 0;
  const ballast = 'x'.repeat(random.oneIn(200) ? 300_000 : random.below(100));
  let failures = 0;
  const retry = random.oneIn(2) ? { attempts: ATTEMPTS, delayMs: 0, when: () => ++failures > 0 } : undefined;
  const key = random.oneIn(20) ? random.below(4) : undefined;
  const future = pool.submit(tasks.run(id, ms, ballast), { retry, key, priority: random.oneIn(200) ? 1 : 0 });
  if (random.oneIn(200)) {
    await delay(0);
    if (pool.remove(future)) return [0, failures];
  }
  try {
    assert.deepEqual(await future, [id, ballast]);
    counts.retried += failures;
    return [1, 1 + failures];
  } catch (error) {
    assert.equal(error.name, 'WorkerLostError', error);
    counts.lost++;
    return [0, 1 + failures];
  }
}

export async function soakProcesses({ seed, kills }) {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-soak-'));
  const path = join(folder, 'journal');
  const journal = new Journal(path);
  const random = new Random(seed);
  const onError = (error) => assert.equal(error.name, 'WorkerLostError', error);
  const pool = new ProcessPoolExecutor({ name: 'children', processes: 3, setup: tasks.open(path), onError });
  const counts = { tasks: 0, killed: 0, lost: 0, retried: 0 };
  const memory = [];

  async function killUpTo(total) {
    while (counts.killed < total) {
      // One is always left, or the pool would rightly take it that its children cannot start.
      await until(
        () => journal.read() ?? journal.children.length > 1,
        () => `a child to start. ${JSON.stringify(pool.stats())}`,
      );
      await delay(random.below(20));
      const [pid] = journal.children.splice(random.below(journal.children.length - 1), 1);
      process.kill(pid, random.pick(['SIGKILL', 'SIGKILL', 'SIGTERM']));
      counts.killed++;
    }
  }

  for (let round = 1; round <= ROUNDS; round++) {
    const total = Math.round((kills * round) / ROUNDS);
    const allowed = new Map();
    const lanes = Array.from({ length: IN_FLIGHT }, async () => {
      do {
        const id = counts.tasks++;
        allowed.set(id, await runOne(pool, random, id, counts));
      } while (counts.killed < total);
    });
    let isSettled = false;
    const all = Promise.all(lanes).then(() => (isSettled = true));
    await killUpTo(total);
    await until(
      () => isSettled,
      () => `the last tasks. ${JSON.stringify(pool.stats())}`,
    );
    await all;
    journal.read();
    for (const [id, [least, most]] of allowed) {
      const runs = journal.runs.get(id) ?? 0;
      assert(runs >= least && runs <= most, `Task ${id} ran ${runs} times, and should have ${least} to ${most}.`);
    }
    allowed.clear();
    journal.runs.clear();
    memory.push(await measureMemory());
  }
  await pool.close();
  const { submitted, succeeded, failed, cancelled, threadRestarts } = pool.stats();
  assert.deepEqual([submitted, succeeded + failed + cancelled, failed], [counts.tasks, counts.tasks, counts.lost]);
  assert.equal(threadRestarts, kills);
  assert(counts.lost + counts.retried <= kills, `${kills} kills cost more than a task each: ${JSON.stringify(counts)}`);
  rmSync(folder, { recursive: true });
  return { ...counts, memory };
}
