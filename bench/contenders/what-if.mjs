// Asks the monitor what a resize would do, then makes that resize and sends the same tasks again.
import { setTimeout as sleep } from 'node:timers/promises';
import { createTRPCClient, httpLink } from '@trpc/client';
import { startMonitor } from 'forkline/monitor';
import { openPool } from '../pools/common.mjs';

const LENGTH_MS = 3000;

/** Arrivals at random, and sizes between half and one and a half of the mean. They are the same on every run. */
function randomTasks(perSecond) {
  let seed = 7;
  function random() {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  }
  const tasks = [];
  for (let at = 0; at < LENGTH_MS; at += (1000 * Math.log(1 / random())) / perSecond)
    tasks.push({ at, size: 0.5 + random() });
  return tasks;
}

export default async function prepare({ from, to, perSecond, steps, blockMs }) {
  const { url } = await startMonitor({ port: 0, auth: false });
  const api = createTRPCClient({ links: [httpLink({ url: `${url}/trpc` })] });
  const { executor, caller } = await openPool('Forkline', { threads: 1 });
  const run = caller(steps ? 'work' : 'block');
  const inputOf = (size) => (steps ? { seed: 1, steps: Math.round(steps * size) } : blockMs * size);

  async function measure(threads) {
    executor.configure({ coreThreads: threads, maxThreads: threads });
    await executor.prestart();
    // Every thread loads the module and compiles the task. The pool's next size then starts the replay's window anew.
    executor.configure({ coreThreads: threads + 1, maxThreads: threads + 1 });
    await Promise.all(Array.from({ length: 10 * threads }, () => run(inputOf(1))));
    await sleep(300);
    executor.configure({ coreThreads: threads, maxThreads: threads });
    await sleep(700);
    const [start, pending] = [performance.now(), []];
    for (const { at, size } of randomTasks(perSecond)) {
      if (start + at > performance.now()) await sleep(start + at - performance.now());
      pending.push(run(inputOf(size)));
    }
    await Promise.all(pending);
    return api.executors.whatIf.query({ executor: 'bench', threads: to });
  }

  return async () => {
    const { predictions, tooThin } = await measure(from);
    const { measured } = await measure(to);
    return { predicted: predictions.find(({ threads }) => threads === to)?.wait.mean, real: measured.mean, tooThin };
  };
}
