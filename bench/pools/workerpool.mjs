import workerpool from 'workerpool';
import { THREADS, taskFile } from './common.mjs';

export function open(settings) {
  const fixed = { workerType: 'thread', minWorkers: THREADS, maxWorkers: THREADS };
  const pool = workerpool.pool(taskFile('workerpool-worker'), { ...fixed, ...settings });
  return {
    caller: (name) => (input) => pool.exec(name, [input]),
    move: (buffer) => pool.exec('move', [buffer], { transfer: [buffer] }),
  };
}
