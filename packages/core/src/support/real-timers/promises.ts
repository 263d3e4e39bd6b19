// Stands for `node:timers/promises` in the built package. See timers.ts.
import type { TimerOptions } from 'node:timers';
import * as timers from './timers.js';

export function setTimeout<T>(ms?: number, value?: T, { ref = true, signal }: TimerOptions = {}): Promise<T> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      timers.clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = timers.setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve(value as T);
    }, ms);
    if (!ref) timer.unref();
    signal?.addEventListener('abort', abort, { once: true });
  });
}

export function setImmediate<T>(value?: T): Promise<T> {
  return new Promise((resolve) => timers.setImmediate(resolve, value as T));
}
