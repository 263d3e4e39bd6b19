import { Worker } from 'bullmq';
import { add } from './sums.mjs';

const [url, keep] = process.argv.slice(2);
const worker = new Worker('bench', async (job) => add(job.data), {
  connection: { url },
  concurrency: 64,
  removeOnComplete: { count: Number(keep) },
});
await worker.waitUntilReady();
console.log('Serving');
