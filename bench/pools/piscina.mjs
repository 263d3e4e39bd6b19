import { FixedQueue, Piscina } from 'piscina';
import { callersOfRun, THREADS, taskFile } from './common.mjs';

export function open(settings, module) {
  const fixed = { minThreads: THREADS, maxThreads: THREADS, taskQueue: new FixedQueue(), recordTiming: false };
  return callersOfRun(new Piscina({ filename: taskFile(module), name: 'add', ...fixed, ...settings }), 'piscina');
}
