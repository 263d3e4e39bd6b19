import { onAbort } from './abort.js';
import { Alarm } from './alarm.js';
import { checkKeys, checkSignal, checkTimeout } from './checks.js';

/** How long to wait. A bare number in its place is `timeoutMs`. */
export interface WaitOptions {
  /** No limit by default. 0 or less looks once. */
  readonly timeoutMs?: number | undefined;
  /** Ends the wait with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** {@link WaitOptions} that have been checked. */
export interface WaitLimits {
  readonly timeoutMs: number;
  readonly signal?: AbortSignal | undefined;
}

export const WAIT_KEYS: readonly string[] = ['timeoutMs', 'signal'];
export const NO_LIMITS: WaitLimits = { timeoutMs: Infinity, signal: undefined };

/** Checks what the caller of `method` gave as its timeout. */
export function limitsOf(method: string, given: number | WaitOptions | undefined, keys = WAIT_KEYS): WaitLimits {
  if (given === undefined) return NO_LIMITS;
  if (typeof given !== 'object' || given === null) {
    return { timeoutMs: checkTimeout('timeoutMs', given), signal: undefined };
  }
  checkKeys(method, given, keys);
  const { timeoutMs = Infinity, signal } = given;
  checkSignal(signal);
  return { timeoutMs: checkTimeout('timeoutMs', timeoutMs), signal };
}

/** Calls `reached` at the timeout, or when the signal aborts. Returns a function that stops watching both. */
export function watchLimits({ timeoutMs, signal }: WaitLimits, reached: () => void): () => void {
  const alarm = timeoutMs === Infinity ? undefined : new Alarm(timeoutMs, reached);
  const unsubscribe = signal && onAbort(signal, reached);
  return () => {
    alarm?.cancel();
    unsubscribe?.();
  };
}
