import { CompletableFuture, registerClass, SerializationError, ThreadPoolExecutor, taskModule } from 'forkline';
import { BlockingQueue, ConcurrentMap, CopyOnWriteSet } from 'forkline/sync';
import { afterAll, expect, test } from 'vitest';
import { Money, Order } from '../../fixtures/classes.mjs';
import { fixture } from '../../support/fixtures.js';
import { failureOf } from '../../support/pool.js';
import { runScript } from '../../support/script.js';
import { piscinaForTest } from '../piscina/support.js';

const orders = taskModule(fixture('classes.mjs'));
const pool = new ThreadPoolExecutor({ threads: 1 });
afterAll(() => pool.close());

const order = new Order(new Money(21), new URL('https://example.com/order'));

function expectDoubled(doubled) {
  expect(doubled).toBeInstanceOf(Order);
  expect([doubled.price.cents, doubled.link.href]).toEqual([42, 'https://example.com/doubled']);
}

test('instances cross as arguments, results, reports, items and properties of errors', async () => {
  const future = pool.submit(orders.double(order));
  expectDoubled((await future)[0]);
  expect(future.latest.cents).toBe(21);
  expectDoubled((await pool.stream(orders.doubles(order))[Symbol.asyncIterator]().next()).value);
  expectDoubled((await failureOf(pool.submit(orders.decline(order)))).order.doubled());
});

test('instances cross in the messages of large values and transfers', async () => {
  expectDoubled((await pool.submit(orders.double(order, 'x'.repeat(20_000_000))))[0]);
  const moved = new ArrayBuffer(8);
  const [doubled, holder] = await pool.submit(orders.double(order, new Money(moved)), { transfer: [moved] });
  expectDoubled(doubled);
  expect([moved.byteLength, holder.cents.byteLength]).toEqual([0, 8]);
});

test('a side that has not registered a class says so', async () => {
  class Unshared {}
  registerClass(Unshared);
  await expect(pool.submit(orders.double(new Unshared()))).rejects.toThrow(/registerClass\(Unshared\)/);
  const failure = await failureOf(pool.submit(orders.ofThisThread()));
  expect(failure).toBeInstanceOf(SerializationError);
  expect(failure.message).toContain('registerClass(Local)');
});

test('a future is refused, whether or not it has settled', async () => {
  const settled = pool.submit(orders.double(order));
  await settled;
  for (const future of [settled, CompletableFuture.completedFuture(1), new CompletableFuture()]) {
    expect(() => pool.submit(orders.double({ future }))).toThrow(/^args\[0\]\.future is a \w*Future, .* Await it/);
  }
});

test('collections keep instances, and compare their private state', async () => {
  const queue = new BlockingQueue({ capacity: 1 });
  queue.offer(new Money(7));
  expect(await pool.submit(orders.takeCents(queue))).toBe(7);
  const set = new CopyOnWriteSet([1, 2, 1].map((cents) => new Money(cents)));
  expect(set.toArray().map((money) => money.cents)).toEqual([1, 2]);
});

test('an item that cannot be read does not take the rest of a drain with it', () => {
  class Broken {}
  registerClass(Broken, { encode: () => '{', decode: JSON.parse });
  const queue = new BlockingQueue({ capacity: 3 });
  for (const item of [1, new Broken(), 3]) queue.offer(item);
  expect(() => queue.drain()).toThrow(expect.objectContaining({ name: 'SerializationError', drained: [1] }));
  expect(queue.drain()).toEqual([3]);
});

test('a decode function may read a collection while an item is being read', () => {
  const map = new ConcurrentMap({ capacity: 2 });
  class Name {}
  registerClass(Name, { encode: () => 'name', decode: (key) => Object.assign(new Name(), { text: map.get(key) }) });
  map.put('name', 'x'.repeat(30));
  map.put('pair', [new Name(), 'after']);
  expect(map.get('pair')).toEqual([{ text: 'x'.repeat(30) }, 'after']);
});

test('forkline/piscina copies instances as Piscina does', async () => {
  const piscina = piscinaForTest({ filename: fixture('classes.mjs'), name: 'ofThisThread' });
  expect(await piscina.run([new Money(1), Object.create({ inherited: 1 })])).toStrictEqual({});
  await expect(piscina.run({ hook() {} })).rejects.toThrow('args[0].hook is a function');
});

test('values are right under --frozen-intrinsics', async () => {
  const { stdout } = await runScript(
    `import { taskModule, ThreadPoolExecutor } from 'forkline';
    import { Money, Order } from ${JSON.stringify(String(fixture('classes.mjs')))};
    const orders = taskModule(${JSON.stringify(fixture('classes.mjs'))});
    const pool = new ThreadPoolExecutor({ threads: 1 });
    const order = new Order(new Money(1), new URL('https://example.com'));
    const values = [new Map([[1, 2]]), new Set([3]), new Date(0), /a/g, Uint8Array.of(4), Object(5), { toString: 6 }];
    const [doubled, ...copies] = await pool.submit(orders.double(order, ...values));
    const error = await pool.submit(orders.decline(order)).catch((error) => error);
    const refused = [new WeakMap(), Promise.resolve(), (function* () {})(), [].values(), new Headers()].filter((value) => {
      try { pool.submit(orders.double(order, value)); } catch (error) { return error.name === 'SerializationError'; }
    });
    const isSame = process.getBuiltinModule('util').isDeepStrictEqual(copies, values);
    process.stdout.write([isSame, doubled.price.cents, error instanceof RangeError, error, refused.length].join());
    await pool.close();`,
    ['--frozen-intrinsics'],
  );
  expect(stdout).toBe('true,2,true,RangeError: declined,5');
});
