// No pool: one bare `Worker` and `postMessage`, with no queue, no errors and no metrics. It is the limit for a light load.
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { taskFile } from './common.mjs';

export function open(_settings, module) {
  const worker = new Worker(new URL(import.meta.url), { workerData: taskFile(module) });
  const waiting = [];
  worker.on('message', (result) => waiting.shift()(result));
  return {
    caller: (name) => (input) =>
      new Promise((resolve) => {
        waiting.push(resolve);
        worker.postMessage({ name, input });
      }),
  };
}

if (parentPort) {
  const tasks = await import(workerData);
  parentPort.on('message', ({ name, input }) => parentPort.postMessage(tasks[name](input)));
}
