// Test work that runs on any executor. This module is loaded by threads.
import { createHash, randomBytes } from 'node:crypto';
import { isMainThread } from 'node:worker_threads';
import { gunzipSync, gzipSync } from 'node:zlib';
import { isPoolProcess } from '@forkline/core/common';
import { currentTask, sleep as sleepInTask } from '@forkline/core/task';
import { trace } from '@opentelemetry/api';

export function noop(): void {}

/** Counts the primes up to `limit` by trial division. */
export function primes(limit: number): number {
  let count = limit < 2 ? 0 : 1;
  for (let candidate = 3; candidate <= limit; candidate += 2) {
    let divisor = 3;
    while (divisor * divisor <= candidate && candidate % divisor !== 0) divisor += 2;
    if (divisor * divisor > candidate) count++;
    if ((candidate & 0x1ffff) === 0x1ffff) {
      currentTask().throwIfInterrupted();
      currentTask().report({ done: candidate, total: limit });
    }
  }
  return count;
}

/** How many steps of halving, or of tripling and adding one, take the number after `index` to 1. */
export function collatz(_: number, index: number): number {
  let steps = 0;
  for (let number = index + 1; number > 1; steps++) number = number % 2 === 0 ? number / 2 : 3 * number + 1;
  return steps;
}

/** Random hexadecimal text, which compresses to about half. */
function sampleText(kilobytes: number): Buffer {
  return Buffer.from(randomBytes(kilobytes * 512).toString('hex'));
}

function sha256(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

export function hash(kilobytes: number): string {
  return sha256(Buffer.alloc(kilobytes * 1_024, 'forkline'));
}

export function compress(kilobytes: number): number {
  return gzipSync(sampleText(kilobytes)).length;
}

export function sleep(ms: number): Promise<void> {
  return sleepInTask(ms);
}

/** Keeps a core busy for `ms`, and stops when interrupted. */
export function spin(ms: number): void {
  const task = currentTask();
  for (const end = performance.now() + ms; performance.now() < end; ) task.throwIfInterrupted();
}

export function fail(): never {
  const cause = Object.assign(new RangeError('row 7 has 3 columns, not 4'), { code: 'ERR_BAD_ROW' });
  throw new Error('The test workload failed on purpose', { cause });
}

export function flaky(failPercent: number): void {
  spin(2);
  if (Math.random() * 100 < failPercent) fail();
}

/** Takes about `ms`, but one task in ten takes 5 times as long, and one in fifty 50 times. */
export function longTail(ms: number): void {
  const luck = Math.random();
  spin(ms * (0.5 + Math.random()) * (luck < 0.02 ? 50 : luck < 0.12 ? 5 : 1));
}

/** Four steps, each with a span and a report. */
export function pipeline(kilobytes: number): string {
  const tracer = trace.getTracer('forkline-workloads');
  let done = 0;
  const step = <T>(name: string, work: () => T): T =>
    tracer.startActiveSpan(name, { attributes: { kilobytes } }, (span) => {
      try {
        currentTask().throwIfInterrupted();
        return work();
      } finally {
        span.end();
        currentTask().report({ done: ++done, total: 4 });
      }
    });
  const text = step('generate', () => sampleText(kilobytes));
  const packed = step('compress', () => gzipSync(text));
  const unpacked = step('decompress', () => gunzipSync(packed));
  return step('hash', () => sha256(unpacked));
}

/** The policy `caller-runs` can bring a task to the main thread, where these two would take the process down. */
function requireWorkerThread(): void {
  if (isMainThread && !isPoolProcess) throw new Error('This workload does not run on the main thread.');
}

export function crash(): never {
  requireWorkerThread();
  process.exit(1);
}

function collatzStep(value: number): number {
  return value % 2 === 0 ? value / 2 : 3 * value + 1;
}

/** Waits for the sequence to reach 0, which it never does, and never looks at its interrupt. */
export function stuckLoop(): number {
  requireWorkerThread();
  let value = 27;
  while (value !== 0) value = collatzStep(value);
  return value;
}
