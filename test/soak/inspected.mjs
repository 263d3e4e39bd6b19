// One process of the inspection soak: node inspected.mjs SEED LOOKS ENDING. It prints its counts, and then ends.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { ThreadPoolExecutor, taskModule } from 'forkline';
import { startMonitor } from 'forkline/monitor';
import { Random } from './support.mjs';

const [seed, looks, ending] = process.argv.slice(2);
const random = new Random(Number(seed));
const tasks = taskModule(new URL('./inspected-tasks.mjs', import.meta.url));
const monitor = await startMonitor({
  port: 0,
  auth: false,
  controls: true,
  health: { blockedMs: 50, stuckTaskMs: 100 },
});
const counts = { stack: 0, profile: 0, heap: 0, refused: 0, poolThreads: 0, ownThreads: 0, stalls: 0 };
const threadIds = new Set([0]);
let isOver = false;

function block(ms) {
  for (const until = performance.now() + ms; performance.now() < until; );
}

/** A pool whose threads return, exit, throw or are killed, and which is then closed. */
async function livePool() {
  const pool = new ThreadPoolExecutor({ threads: 2, interruptGraceMs: 0 });
  const live = async () => {
    const future = pool.submit(tasks[random.pick(['compute', 'exit', 'throwLater', 'loop', 'backtrack'])](60));
    const ended = future.catch(() => {});
    while (future.latest === undefined && !future.isDone()) await delay(2);
    const threadId = future.latest ?? 0;
    threadIds.add(threadId);
    await Promise.race([ended, delay(20 + random.below(80))]);
    future.cancel(true);
    counts.poolThreads++;
    return threadId;
  };
  const ended = await Promise.all([live(), live()]);
  await pool.close();
  for (const threadId of ended) if (threadId > 0) threadIds.delete(threadId);
}

/** A worker of the application's own, which ends by itself, or is terminated at any point of its life. */
async function liveWorker() {
  const source = random.pick(['', 'process.exit(3)', 'for (;;);', 'setInterval(() => {}, 1)']);
  const worker = new Worker(source, { eval: true });
  await Promise.race([once(worker, 'exit'), delay(random.below(80))]);
  await worker.terminate();
  counts.ownThreads++;
}

async function stall() {
  await delay(random.below(600));
  block(70);
  counts.stalls++;
}

async function look() {
  const kinds = Array.from({ length: 4 }, () =>
    random.oneIn(12) ? random.pick(['profile', 'allocations', 'heap']) : 'stack',
  );
  const inputs = kinds.map((kind) => {
    const threadId = random.oneIn(100) ? 0 : (random.pick([...threadIds].slice(1)) ?? 0);
    return kind === 'stack' || kind === 'heap' ? { threadId } : { threadId, durationMs: 50 };
  });
  const response = await fetch(`${monitor.url}/trpc/${kinds.map((kind) => `threads.${kind}`)}?batch=1`, {
    method: 'POST',
    // On a busy machine, the server can close an idle connection just as it is used again.
    headers: { 'content-type': 'application/json', connection: 'close' },
    body: JSON.stringify({ ...inputs }),
  });
  for (const [index, { error }] of (await response.json()).entries()) {
    if (error) assert.match(error.message, /ended|being terminated|did not answer/);
    counts[error ? 'refused' : kinds[index].replace('allocations', 'profile')]++;
  }
}

async function repeat(step) {
  while (!isOver) await step().catch((error) => assert(isOver, error));
}

// One thread lives throughout, so that there is always one to look at.
const steady = new ThreadPoolExecutor({ threads: 1 });
threadIds.add(await steady.submit(tasks.compute(0)));
const loops = [livePool, liveWorker, stall, look, look, look].map(repeat);
while (counts.stack + counts.profile < Number(looks)) await delay(10);
writeSync(1, JSON.stringify(counts));

if (ending === 'exit-in-stall') block(60 + random.below(40));
if (ending.startsWith('exit')) process.exit(7);
if (ending === 'throw') throw new Error('as planned');
isOver = true;
await Promise.all([monitor.close(), steady.close(), ...loops]);
