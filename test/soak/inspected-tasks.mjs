import { setTimeout as delay } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';
import { currentTask } from 'forkline/task';

export function compute(ms) {
  currentTask().report(threadId);
  for (const until = performance.now() + ms; performance.now() < until; ) JSON.parse(JSON.stringify({ until }));
  return threadId;
}

export function exit(ms) {
  compute(ms);
  process.exit(1);
}

export async function throwLater(ms) {
  compute(0);
  setTimeout(() => {
    throw new Error('as planned');
  }, ms);
  await delay(60_000);
}

export const loop = () => compute(Infinity);

export function backtrack() {
  compute(0);
  return /^(a+)+$/.test(`${'a'.repeat(80)}!`);
}
