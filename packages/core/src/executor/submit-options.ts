import type { RetryOptions, SubmitOptions } from '../futures/executor-service.js';
import { checkInteger, checkKeys, checkOptional, checkSignal, checkTimeout, show } from '../support/checks.js';

/** What a back end may be unable to do. */
type Feature = 'key' | 'affinity' | 'transfer' | 'stream' | 'retry.when';

/** For each thing that a back end cannot do, a message that names it and says why. */
export type Refusals = Readonly<Partial<Record<Feature, string>>>;

export const LONGEST_DELAY_MS = 100 * 365 * 86_400_000;
const KEYS = ['timeoutMs', 'signal', 'priority', 'key', 'affinity', 'transfer', 'attributes', 'retry'];

export function refuseIfNamed(refusals: Refusals, feature: Feature): void {
  if (refusals[feature] !== undefined) throw new TypeError(refusals[feature]);
}

export function checkRetry(retry: RetryOptions, refusals: Refusals = {}): RetryOptions {
  checkKeys('retry', retry, ['attempts', 'delayMs', 'backoff', 'when']);
  checkInteger('retry.attempts', retry.attempts, 1, 1_000_000);
  if (retry.delayMs !== undefined) checkInteger('retry.delayMs', retry.delayMs, 0, LONGEST_DELAY_MS);
  if (![undefined, 'exponential', 'fixed'].includes(retry.backoff)) {
    throw new TypeError(`retry.backoff must be "exponential" or "fixed", but it is ${show(retry.backoff)}.`);
  }
  checkOptional('retry.when', retry.when, 'function');
  if (retry.when) refuseIfNamed(refusals, 'retry.when');
  return retry;
}

/** Throws an error that names the first bad option. `usualRetry` is the executor's own. */
export function checkSubmitOptions(options: SubmitOptions, refusals: Refusals, usualRetry?: RetryOptions): void {
  checkKeys('submit', options, KEYS);
  const { timeoutMs, signal, priority, key, affinity, transfer, attributes, retry } = options;
  if (timeoutMs !== undefined) checkTimeout('timeoutMs', timeoutMs);
  checkSignal(signal);
  if (priority !== undefined && !Number.isFinite(priority)) {
    throw new TypeError(`priority must be a finite number, but it is ${show(priority)}.`);
  }
  if (key !== undefined) checkKey('key', key, refusals);
  if (affinity !== undefined) checkKey('affinity', affinity, refusals);
  if (retry !== undefined) checkRetry(retry, refusals);
  if (transfer !== undefined) checkTransfer(transfer, refusals, retry ?? usualRetry);
  checkOptional('attributes', attributes, 'object');
}

function checkKey(name: 'key' | 'affinity', key: unknown, refusals: Refusals): void {
  refuseIfNamed(refusals, name);
  if (typeof key !== 'string' && typeof key !== 'number') {
    throw new TypeError(`${name} must be a string or a number, but it is ${show(key)}.`);
  }
}

function checkTransfer(transfer: unknown, refusals: Refusals, retry: RetryOptions | undefined): void {
  refuseIfNamed(refusals, 'transfer');
  if (!Array.isArray(transfer)) throw new TypeError(`transfer must be an array, but it is ${show(transfer)}.`);
  if (retry && retry.attempts > 1) {
    throw new TypeError(
      '"retry" cannot go with "transfer": what the first attempt was given is gone for the next. ' +
        'Leave transfer out, or give this task retry: { attempts: 1 }.',
    );
  }
}
