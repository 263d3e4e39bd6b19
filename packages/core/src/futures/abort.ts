import { CancellationError } from '../errors.js';
import type { Future } from './future.js';

interface Watch {
  readonly futures: Set<Future<unknown>>;
  readonly onAbort: () => void;
}

/** One listener for each signal, however many tasks share it. */
const watches = new WeakMap<AbortSignal, Watch>();

/** The error of a task that `signal` cancelled. */
export function abortedBy(signal: AbortSignal): CancellationError {
  return new CancellationError('The task was cancelled by its AbortSignal.', { cause: signal.reason });
}

function watch(signal: AbortSignal): Watch {
  const futures = new Set<Future<unknown>>();
  const onAbort = (): void => {
    const error = abortedBy(signal);
    // Newest first, so that a thread freed by one interrupt cannot start a task that is about to be cancelled.
    for (const future of [...futures].reverse()) future._cancel(true, error);
  };
  signal.addEventListener('abort', onAbort, { once: true });
  watches.set(signal, { futures, onAbort });
  return { futures, onAbort };
}

/** Cancels `future`, with an interrupt, when `signal` aborts or now if it has. Leaves nothing on the signal after. */
export function cancelOnAbort(future: Future<unknown>, signal: AbortSignal): void {
  if (signal.aborted) {
    future._cancel(true, abortedBy(signal));
    return;
  }
  const { futures, onAbort } = watches.get(signal) ?? watch(signal);
  futures.add(future);
  future._listen(() => {
    futures.delete(future);
    if (futures.size > 0) return;
    signal.removeEventListener('abort', onAbort);
    watches.delete(signal);
  });
}
