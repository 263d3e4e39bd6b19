import type { SubmitOptions } from '../../futures/executor-service.js';
import { checkKeys, checkOptional, checkSignal, checkTimeout, show } from '../../support/checks.js';

const KEYS = ['timeoutMs', 'signal', 'priority', 'key', 'transfer', 'attributes'];

/** Throws an error that names the first bad option. */
export function checkSubmitOptions(options: SubmitOptions): void {
  checkKeys('submit', options, KEYS);
  const { timeoutMs, signal, priority, key, transfer, attributes } = options;
  if (timeoutMs !== undefined) checkTimeout('timeoutMs', timeoutMs);
  checkSignal(signal);
  if (priority !== undefined && !Number.isFinite(priority)) {
    throw new TypeError(`priority must be a finite number, but it is ${show(priority)}.`);
  }
  if (key !== undefined && typeof key !== 'string' && typeof key !== 'number') {
    throw new TypeError(`key must be a string or a number, but it is ${show(key)}.`);
  }
  if (transfer !== undefined && !Array.isArray(transfer)) {
    throw new TypeError(`transfer must be an array, but it is ${show(transfer)}.`);
  }
  checkOptional('attributes', attributes, 'object');
}
