import { ProcessPoolExecutor, ThreadPoolExecutor, taskModule } from 'forkline';
import { registerMetrics } from 'forkline/prometheus';
import { Registry } from 'prom-client';
import { THREADS, taskFile } from './common.mjs';

export const tasks = taskModule(taskFile('tasks'));
const moves = taskModule(taskFile('moves'));

// Metrics are on in every row.
registerMetrics(new Registry());

export function open(settings, module = 'tasks') {
  const calls = taskModule(taskFile(module));
  const executor = settings.processes
    ? new ProcessPoolExecutor({ name: 'bench', ...settings })
    : new ThreadPoolExecutor({ name: 'bench', threads: THREADS, ...settings });
  return {
    executor,
    caller(name) {
      const task = calls[name];
      return (input) => executor.submit(task(input));
    },
    move: (buffer) => executor.submit(moves.forkline(buffer), { transfer: [buffer] }),
  };
}
