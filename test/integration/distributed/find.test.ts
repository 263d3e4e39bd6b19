// `find` reads a job on one socket while its events come on another.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Journal, jobs } from '../../support/journal.js';
import { clientForTest, executorForTest, redisForSuite, redisProgram, spawnWorker } from '../../support/redis.js';

/** A relay to Redis that can keep back the next request for events, or the answer to the next `command` about a job. */
async function relayTo(port: number) {
  let heldCommand = /mget/;
  const server = createServer({ noDelay: true }, (front) => {
    const back = connect(port, '127.0.0.1');
    for (const socket of [front, back]) socket.on('error', () => {});
    let readsEvents = false;
    front.on('close', () => back.destroy());
    front.on('data', (data) => {
      readsEvents ||= /xread/i.test(`${data}`);
      if (!readsEvents && heldCommand.test(`${data}`) && server.emit('reading', front)) {
        front.cork();
        back.once('data', () => server.emit('answered'));
      }
      if (/xread/i.test(`${data}`) && server.emit('asking', back)) back.cork();
      back.write(data);
    });
    back.on('data', async (data) => {
      if (readsEvents) relay.events += data;
      if (readsEvents || !relay.trickles) return void front.write(data);
      back.pause();
      for (const byte of data) await setImmediate(front.write(Buffer.of(byte)));
      back.resume();
    });
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const relay = {
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    events: '',
    /** Whether answers come a byte at a time, so that the executor acts on one before it has the next. */
    trickles: false,
    holdEvents: async (): Promise<Socket> => (await once(server, 'asking'))[0],
    /** Gives the corked socket, once Redis has answered. */
    async holdReading(command = /mget/): Promise<Socket> {
      heldCommand = command;
      const [[front]] = await Promise.all([once(server, 'reading'), once(server, 'answered')]);
      return front;
    },
  };
  return relay;
}

/** A task that is running, and an executor that reaches Redis through a relay. */
async function runningTask({ url }: { url: string }) {
  const relay = await relayTo(Number(new URL(url).port));
  const [journal, owner, finder] = [new Journal(), executorForTest(url, 'q'), executorForTest(relay.url, 'q')];
  const future = owner.submit(journal.hold());
  await Promise.all([expect.poll(() => future.latest).toBe('holding'), finder.ready()]);
  return { client: clientForTest(url), relay, journal, owner, finder, future };
}

describe.skipIf(!redisProgram)('find', () => {
  const redis = redisForSuite();
  let worker: ReturnType<typeof spawnWorker>;
  beforeAll(async () => {
    worker = spawnWorker(redis.url, 'q');
    await worker.serving;
  });
  afterAll(() => worker.kill());

  test('gives a finished task as finished to each of the callers that ask at once', async () => {
    const { url } = redis;
    const future = executorForTest(url, 'q').submit(jobs.square(3));
    await future;
    const finder = executorForTest(url, 'q');
    const states = [1, 2, 3].map(async () => (await finder.find(future.id))?.future.state);
    expect(await Promise.all(states)).toEqual(['succeeded', 'succeeded', 'succeeded']);
  });

  test('gives the result of a task that ends and is removed while the answer is on its way', async () => {
    const { client, relay, journal, finder, future } = await runningTask(redis);
    const events = await relay.holdEvents();
    const found = finder.find(future.id);
    const socket = await relay.holdReading();
    journal.open();
    const result = await future;
    await client.del(`bull:q:${future.id}`);
    await client.xadd('bull:q:events', '*', 'event', 'removed', 'jobId', future.id);
    events.uncork();
    await expect.poll(() => relay.events).toContain('removed');
    socket.uncork();
    expect(await (await found)?.future).toBe(result);
  });

  test('gives a cancelled task as cancelled when its run ends and the answer is lost', async () => {
    const { client, relay, journal, finder, future } = await runningTask(redis);
    future.cancel(false);
    await expect.poll(() => relay.events).toContain('cancelled');
    const first = finder.find(future.id);
    const socket = await relay.holdReading();
    const second = finder.find(future.id);
    journal.open();
    await expect.poll(() => client.exists(`bull:q:${future.id}:lock`)).toBe(0);
    await expect.poll(() => relay.events).toMatch(/completed|failed/);
    socket.destroy();
    const found = await Promise.all([first, second]);
    expect(found.map((it) => it?.future.state)).toEqual(['cancelled', 'cancelled']);
    expect(finder.stats()).toMatchObject({ succeeded: 0, failed: 0 });
  });

  test('does not find a task that ends and is cleaned up between two questions', async () => {
    const { client, relay, journal, finder, future } = await runningTask(redis);
    const found = finder.find(future.id);
    const socket = await relay.holdReading(new RegExp(`hgetall\\s+\\S+\\s+bull:q:${future.id}`));
    journal.open();
    await future;
    await client.del(`bull:q:${future.id}`);
    socket.uncork();
    expect(await found).toBeUndefined();
    expect(finder.stats()).toMatchObject({ submitted: 0 });
  });

  test('passes over events that are older than its answer', async () => {
    const { owner, relay, journal, finder, future } = await runningTask(redis);
    const events = await relay.holdEvents();
    const schedule = () => owner.scheduleCron(jobs.square(1), '0 0 1 1 *', { id: 'feed' });
    const first = schedule();
    await expect.poll(() => owner.listSchedules()).toHaveLength(1);
    first.cancel();
    await expect.poll(() => owner.listSchedules()).toHaveLength(0);
    schedule();
    await expect.poll(() => owner.listSchedules()).toHaveLength(1);
    const [feed, task] = await Promise.all([finder.find('feed'), finder.find(future.id)]);
    events.uncork();
    journal.open();
    expect(await task?.future).toBe(await future);
    expect(feed?.future.state).toBe('scheduled');
  });

  test('gives a task as cancelled when this executor cancels it while the answer is on its way', async () => {
    const { client, relay, journal, finder, future } = await runningTask(redis);
    relay.trickles = true;
    const [first, second] = [finder.find(future.id), finder.find(future.id)];
    (await first)?.future.cancel(false);
    const found = await second;
    await expect.poll(() => relay.events).toContain('cancelled');
    journal.open();
    await expect.poll(() => client.exists(`bull:q:${future.id}:lock`)).toBe(0);
    await expect.poll(() => found?.future.isDone()).toBe(true);
    expect(found?.future.state).toBe('cancelled');
  });

  test('leaves a task in Redis, and lets the executor terminate, when shutdownNow() comes first', async () => {
    const { journal, finder, future } = await runningTask(redis);
    const found = finder.find(future.id);
    finder.shutdownNow();
    expect((await found)?.future.state).toBe('cancelled');
    await finder.awaitTermination();
    journal.open();
    await future;
  });
});
