import { DynamicThreadPool, FixedThreadPool } from 'poolifier';
import { THREADS, taskFile } from './common.mjs';

export function open({ min, ...settings }, module) {
  const rest = [THREADS, taskFile(`poolifier-${module}`), { enableEvents: false, ...settings }];
  const pool = min === undefined ? new FixedThreadPool(...rest) : new DynamicThreadPool(min, ...rest);
  return {
    caller: (name) => (input) => pool.execute(input, name),
    // Poolifier can transfer an argument but not a result.
    move: (buffer) => pool.execute(buffer, 'stamp', undefined, [buffer]),
  };
}
