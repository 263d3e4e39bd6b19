// One process of the inspection soak, with threads that are not ours: node foreign.mjs SEED LOOKS ENDING.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { startMonitor } from 'forkline/monitor';
import { Piscina } from 'piscina';
import { Tinypool } from 'tinypool';
import { Random } from './support.mjs';

const [seed, looks, ending] = process.argv.slice(2);
const random = new Random(Number(seed));
const filename = fileURLToPath(new URL('../fixtures/foreign/jobs.cjs', import.meta.url));
const monitor = await startMonitor({ port: 0, auth: false, controls: true, health: { stuckTaskMs: 100 } });
const counts = { stack: 0, profile: 0, heap: 0, refused: 0, exited: 0, terminated: 0, aborted: 0 };
let isOver = false;

async function look(threadId, times) {
  const kinds = Array.from({ length: times }, () => (random.oneIn(12) ? random.pick(['profile', 'heap']) : 'stack'));
  const inputs = kinds.map((kind) => (kind === 'profile' ? { threadId, durationMs: 50 } : { threadId }));
  const response = await fetch(`${monitor.url}/trpc/${kinds.map((kind) => `threads.${kind}`)}?batch=1`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', connection: 'close' },
    body: JSON.stringify({ ...inputs }),
  });
  for (const [index, { error }] of (await response.json()).entries()) {
    if (error) assert.match(error.message, /ended|being terminated|did not answer|still starting/);
    counts[error ? 'refused' : kinds[index]]++;
  }
}

const lookUnlessOver = (threadId, times) => look(threadId, times).catch((error) => assert(isOver, error));

/** Ends a thread in a hail of looks, which may be the first that it gets. However slow the machine, the two meet. */
async function endWhileLooking(threadId, end) {
  if (!random.oneIn(3)) await lookUnlessOver(threadId, 2);
  let hasEnded = false;
  const looking = async () => {
    while (!hasEnded && !isOver) await lookUnlessOver(threadId, 4);
  };
  const ending = delay(random.below(40)).then(end);
  await Promise.all([ending.finally(() => (hasEnded = true)), looking(), looking()]);
}

/** How a thread ends by itself, and the code that it must end with. */
const FATES = [
  ['', 0],
  ['process.exit(3)', 3],
  ['throw new Error("as planned")', 1],
];

async function exiting() {
  const [last, expected] = random.pick(FATES);
  const workerData = new Int32Array(new SharedArrayBuffer(4));
  const source = `const { workerData } = require('node:worker_threads'); while (!Atomics.load(workerData, 0)); ${last}`;
  const worker = new Worker(source, { eval: true, workerData });
  worker.on('error', ({ message }) => assert.equal(message, 'as planned'));
  const exit = new Promise((resolve) => worker.once('exit', resolve));
  await once(worker, 'online');
  await endWhileLooking(worker.threadId, () => {
    Atomics.store(workerData, 0, 1);
    return exit;
  });
  assert.equal(await exit, expected);
  counts.exited++;
}

async function terminated() {
  const worker = new Worker(random.pick(['for (;;);', 'setInterval(() => {}, 1)']), { eval: true });
  if (!random.oneIn(4)) await once(worker, 'online');
  await endWhileLooking(worker.threadId, () => worker.terminate());
  counts.terminated++;
}

/** Both libraries terminate the thread of a task that is aborted. */
async function pooled() {
  const pool = new (random.pick([Piscina, Tinypool]))({ filename, minThreads: 0, maxThreads: 1, idleTimeout: 60_000 });
  assert.equal(await pool.run(7, { name: 'echo' }), 7);
  const aborter = new AbortController();
  const aborted = assert.rejects(pool.run(0, { name: 'spin', signal: aborter.signal }), { name: 'AbortError' });
  const [thread] = pool.threads;
  await endWhileLooking(thread.threadId, () => {
    const exit = new Promise((resolve) => thread.once('exit', resolve));
    aborter.abort();
    return Promise.all([aborted, exit]);
  });
  await pool.destroy();
  counts.aborted++;
}

async function repeat(step) {
  while (!isOver) await step().catch((error) => assert(isOver, error));
}

const loops = [exiting, terminated, pooled].map(repeat);
while (counts.stack + counts.profile < Number(looks)) await delay(10);
writeSync(1, JSON.stringify(counts));

if (ending.startsWith('exit')) process.exit(7);
if (ending === 'throw') throw new Error('as planned');
isOver = true;
await Promise.all([monitor.close(), ...loops]);
