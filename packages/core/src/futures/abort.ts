import { CancellationError } from '../errors.js';
import { onAbort } from '../support/abort.js';
import type { Future } from './future.js';

/** Tasks that share a signal share its error, which takes longer to make than a task takes to cancel. */
const errors = new WeakMap<AbortSignal, CancellationError>();

/** The error of a task that `signal` cancelled. */
export function abortedBy(signal: AbortSignal): CancellationError {
  let error = errors.get(signal);
  if (!error) {
    error = new CancellationError('The task was cancelled by its AbortSignal.', { cause: signal.reason });
    // Until a stack is first read it holds its frames, and they hold a future.
    void error.stack;
    errors.set(signal, error);
  }
  return error;
}

/** Cancels `future`, with an interrupt, when `signal` aborts or now if it has. Leaves nothing on the signal after. */
export function cancelOnAbort(future: Future<unknown>, signal: AbortSignal): void {
  const cancel = (): void => void future._cancel(true, abortedBy(signal));
  if (signal.aborted) cancel();
  else future._listen(onAbort(signal, cancel));
}
