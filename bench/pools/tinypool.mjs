import { Tinypool } from 'tinypool';
import { callersOfRun, THREADS, taskFile } from './common.mjs';

export function open(settings, module = 'tasks') {
  const fixed = { minThreads: THREADS, maxThreads: THREADS };
  // Its children would get none, and some variables slow Node's start.
  const env = settings.runtime === 'child_process' ? { ...process.env } : undefined;
  const options = { filename: taskFile(module), name: 'add', env, ...fixed, ...settings };
  return callersOfRun(new Tinypool(options), 'tinypool');
}
