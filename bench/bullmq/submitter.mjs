// The submitting side of each contender: a function from inputs to their results, in order.
import { timed } from '../lib/figures.mjs';

const BULK = 1_000;

async function forkline({ url }) {
  const { taskModule } = await import('forkline');
  const { DistributedExecutor } = await import('forkline/bullmq');
  const sums = taskModule(new URL('./sums.mjs', import.meta.url));
  const executor = new DistributedExecutor({ name: 'bench', connection: url });
  await executor.ready();
  return (inputs) => Promise.all(inputs.map((input) => executor.submit(sums.add(input))));
}

async function plain({ url, priority }) {
  const { Queue, QueueEvents } = await import('bullmq');
  // Plain BullMQ cannot recover an event that was trimmed, so its stream must hold a whole round.
  const queue = new Queue('bench', { connection: { url }, streams: { events: { maxLen: 50_000 } } });
  const events = new QueueEvents('bench', { connection: { url }, lastEventId: '0' });
  await Promise.all([queue.waitUntilReady(), events.waitUntilReady()]);
  return async (inputs) => {
    const results = new Map();
    const allDone = new Promise((resolve) => {
      events.removeAllListeners('completed').on('completed', ({ jobId, returnvalue }) => {
        if (results.set(jobId, returnvalue).size === inputs.length) resolve();
      });
    });
    const jobs = [];
    for (let start = 0; start < inputs.length; start += BULK) {
      const bulk = inputs.slice(start, start + BULK).map((data) => ({ name: 'add', data, opts: { priority } }));
      jobs.push(...(await queue.addBulk(bulk)));
    }
    await allDone;
    return jobs.map((job) => results.get(job.id));
  };
}

export default async function submitter(settings) {
  const { name, isForkline } = settings;
  const runAll = await (isForkline ? forkline : plain)(settings);
  return async (count) => {
    const inputs = Array.from({ length: count }, (_, n) => ({ a: n, b: 2 * n }));
    let results;
    const ms = await timed(async () => {
      results = await runAll(inputs);
    });
    if (!inputs.every((_, n) => results[n] === 3 * n)) throw new Error(`${name} gave a wrong result.`);
    return count / (ms / 1000);
  };
}
