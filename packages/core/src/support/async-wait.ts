// Every `Atomics.waitAsync` of a thread that others can outlive. Node 20 can crash the process if such a wait is notified
// while its thread is being freed, so none may be open by then. A thread that exits ends its own. One that is terminated
// runs no code, so its pool halts it, changes each word that it may wait on, and notifies that word.
import { isMainThread } from 'node:worker_threads';
import { acrossCopies } from './copies.js';

const waits = acrossCopies('asyncWaits', () => {
  const open = new Set<() => void>();
  const endAll = (): void => {
    refuseWaitsWhen(() => true);
    for (const end of open) end();
  };
  if (!isMainThread) process.on('exit', endAll);
  return { open, isHalted: (): boolean => false };
});

/** Says how a pool's thread can tell that it is about to be terminated. From then on it opens no wait. */
export function refuseWaitsWhen(isHalted: () => boolean): void {
  waits.isHalted = isHalted;
}

/**
 * Resolves at the next notification of `words[at]`, or gives `undefined` if that is no longer `value`.
 * `woken` spares the caller a promise, which is dear on a thread that has run a task.
 */
export function waitAsync(words: Int32Array, at: number, value: number, woken?: () => void): Promise<void> | undefined {
  if (waits.isHalted()) return new Promise(() => {});
  const wait = Atomics.waitAsync(words, at, value);
  if (!wait.async) return undefined;
  const end = (): void => void Atomics.notify(words, at);
  waits.open.add(end);
  return wait.value.then(() => {
    waits.open.delete(end);
    woken?.();
  });
}
