import { Tinypool } from 'tinypool';
import { callersOfRun, THREADS, taskFile } from './common.mjs';

export function open(settings) {
  const fixed = { minThreads: THREADS, maxThreads: THREADS };
  return callersOfRun(new Tinypool({ filename: taskFile('tasks'), name: 'add', ...fixed, ...settings }), 'tinypool');
}
