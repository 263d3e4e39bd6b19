import assert from 'node:assert/strict';
import { threadId, workerData } from 'node:worker_threads';
import { currentTask, fork, sleep } from 'forkline/task';

// The ledger comes with the thread and not with each task, so that plain tasks take the plain path.
const { starts, repeats, lastAtWork } = workerData ?? {};

/** Marks one of a task's 32 parts as started. */
function start(id, part = 0) {
  lastAtWork[0] = threadId;
  if (Atomics.or(starts, id, 1 << part) & (1 << part)) Atomics.add(repeats, 0, 1);
}

export const nothing = () => {};

export function echo(id, value) {
  start(id);
  return { id, value };
}

export function fail(id) {
  start(id);
  throw Object.assign(new RangeError('as planned'), { id });
}

export async function nap(id, ms) {
  start(id);
  await sleep(ms);
  return { id };
}

export function report(id, count) {
  start(id);
  for (let left = count; left > 0 && !currentTask().isInterrupted(); left--) currentTask().report(id);
  return { id };
}

export function loopForever(id) {
  start(id);
  for (;;);
}

export function exit(id) {
  start(id);
  process.exit(1);
}

/** The sum of `id + leaf` over a range of leaves, each of which is a part of the task. */
export function sum(id, from, to, spinMs) {
  if (to - from === 1) {
    start(id, to);
    for (const until = performance.now() + spinMs; performance.now() < until; );
    return id + from;
  }
  const middle = (from + to) >> 1;
  const left = fork(sum, id, from, middle, spinMs);
  return sum(id, middle, to, spinMs) + left.join();
}

export function tree(id, leaves, spinMs) {
  start(id);
  assert.equal(sum(id, 0, leaves, spinMs), leaves * id + (leaves * (leaves - 1)) / 2);
  return { id };
}

export async function asyncTree(id, leaves, spinMs) {
  start(id);
  const forks = Array.from({ length: leaves }, (_, leaf) => fork(sum, id, leaf, leaf + 1, spinMs));
  for (const [leaf, part] of forks.entries()) assert.equal(await part, id + leaf);
  return { id };
}

export const thread = () => threadId;
export const idOf = ({ id }) => id;
export const copyWord = (words) => void words.copyWithin(1, 0, 1);

export function answer(port, id) {
  port.postMessage(id);
  port.close();
  return id;
}

export function* countFrom(first, count) {
  for (let item = first; item < first + count; item++) yield item;
}

export function holdLock(mutex, held) {
  mutex.lockSync();
  Atomics.store(held, 0, 1);
  Atomics.wait(held, 0, 1);
}

export async function holdInNestedPool(mutex, held) {
  const { taskModule, ThreadPoolExecutor } = await import('forkline');
  return new ThreadPoolExecutor({ threads: 1 }).submit(taskModule(import.meta.url).holdLock(mutex, held));
}
