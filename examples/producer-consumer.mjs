// Two producers and two consumers share a bounded queue. No order passes through the main thread.
import assert from 'node:assert/strict';
import { ThreadPoolExecutor, taskModule } from 'forkline';
import { AtomicLong, BlockingQueue } from 'forkline/sync';

const EACH = 10_000;

const tasks = taskModule(new URL('./tasks/pipeline.mjs', import.meta.url));
// A task that waits keeps its thread, so the pool needs room for all four at once.
const pool = new ThreadPoolExecutor({ name: 'pipeline', threads: 4 });
const orders = new BlockingQueue({ name: 'orders', capacity: 256 });
const revenue = new AtomicLong();

const consumers = [1, 2].map(() => pool.submit(tasks.consume(orders, revenue)));
await Promise.all([0, EACH].map((firstId) => pool.submit(tasks.produce(orders, firstId, EACH))));
orders.close();
const taken = await Promise.all(consumers);
await pool.close();

console.log(`The consumers took ${taken.join(' and ')} orders, worth ${revenue} cents.`);
assert.equal(taken[0] + taken[1], 2 * EACH);
assert.equal(revenue.toNumber(), 2 * EACH * 49.5);
