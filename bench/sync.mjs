// One worker sends small values to another: integers, and objects with two fields. The consumer checks their order and
// the main thread their sum. The BlockingQueue has its default capacity of 1024; the MessageChannel has no bound, so its
// producer never waits. Blocking calls (`putSync`, `takeSync`) are compared with the faster way to read a port, a
// 'message' listener or a loop on `receiveMessageOnPort`, and awaited calls (`put`, `take`) with the listener.
import { MessageChannel } from 'node:worker_threads';
import { ThreadPoolExecutor, taskModule } from 'forkline';
import { BlockingQueue } from 'forkline/sync';
import { atLeast, figure, interleave, ratio, reportResults } from './lib/index.mjs';

const QUEUE_ITEMS = 300_000;
const CHANNEL_ITEMS = 60_000;

const tasks = taskModule(new URL('./sync/tasks.mjs', import.meta.url));
const producer = new ThreadPoolExecutor({ name: 'producer', threads: 1 });
const consumer = new ThreadPoolExecutor({ name: 'consumer', threads: 1 });

async function itemsPerSecond(count, start) {
  const startedAt = performance.now();
  const [sum] = await Promise.all(start());
  const seconds = (performance.now() - startedAt) / 1000;
  if (sum !== (count * (count - 1)) / 2) throw new Error(`${count} items added up to ${sum}`);
  return count / seconds;
}

function throughQueue(put, take, shape) {
  const queue = new BlockingQueue();
  return itemsPerSecond(QUEUE_ITEMS, () => [
    consumer.submit(take(queue, QUEUE_ITEMS)),
    producer.submit(put(queue, shape, QUEUE_ITEMS)),
  ]);
}

function throughChannel(read, shape) {
  const { port1, port2 } = new MessageChannel();
  return itemsPerSecond(CHANNEL_ITEMS, () => [
    consumer.submit(read(port1, CHANNEL_ITEMS), { transfer: [port1] }),
    producer.submit(tasks.post(port2, shape, CHANNEL_ITEMS), { transfer: [port2] }),
  ]);
}

function row(name, ours, theirs, how) {
  return {
    name,
    forkline: figure(ours, 'items/s'),
    against: theirs && `MessageChannel, ${how} ${figure(theirs, 'items/s')}`,
    value: ratio(ours, theirs),
    target: atLeast(3),
  };
}

const rows = [];
for (const shape of ['number', 'object']) {
  const contenders = {
    'Forkline blocking': () => throughQueue(tasks.putSync, tasks.takeSync, shape),
    'Forkline awaited': () => throughQueue(tasks.put, tasks.take, shape),
    listener: () => throughChannel(tasks.listen, shape),
    loop: () => throughChannel(tasks.receive, shape),
  };
  for (const warmUp of Object.values(contenders)) await warmUp();
  const rates = await interleave(contenders);
  const median = (how) => rates[how]?.median ?? 0;
  const faster = median('loop') > median('listener') ? 'loop' : 'listener';
  rows.push(
    row(`BlockingQueue, ${shape}s, blocking`, rates['Forkline blocking'], rates[faster], faster),
    row(`BlockingQueue, ${shape}s, awaited`, rates['Forkline awaited'], rates.listener, 'listener'),
  );
}
await Promise.all([producer.close(), consumer.close()]);
reportResults(rows);
