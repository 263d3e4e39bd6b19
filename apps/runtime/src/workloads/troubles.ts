// Tasks with everyday faults, for the scenarios. This module is loaded by threads.
import { isPoolProcess } from '@forkline/core/common';
import type { CountDownLatch, Mutex } from '@forkline/core/sync';
import { spin } from './basic.js';

/** A run of letters can be split among the two `+` in any way, and a text that does not match has it try them all. */
export function checkName(text: string): boolean {
  return /^([a-z]+ ?)+$/.test(text);
}

/** Ends its process as an addon with a bad pointer would. */
export function segfault(): void {
  if (!isPoolProcess) throw new Error('This task runs only on a process pool.');
  spin(100);
  process.kill(process.pid, 'SIGSEGV');
}

export function countRows(rows: unknown[]): number {
  return rows.length;
}

/** `bothHold` lets the other task take its first lock before this one asks for its second. */
export function transfer(from: Mutex, to: Mutex, bothHold: CountDownLatch): Promise<void> {
  return from.withLock(async () => {
    bothHold.countDown();
    await bothHold.wait();
    await to.withLock(() => {});
  });
}

export function slowDown(afterEpochMs: number): void {
  spin(Date.now() < afterEpochMs ? 5 : 40);
}

const remembered: number[][] = [];

export function remember(kilobytes: number): void {
  for (let block = 0; block < kilobytes; block++) remembered.push(new Array(128).fill(Math.random()));
}
