// Every back end gives what plain code gives.
import fc from 'fast-check';
import { ForkJoinPool, ProcessPoolExecutor, ThreadPoolExecutor, taskModule } from 'forkline';
import { DistributedExecutor } from 'forkline/bullmq';
import { filter, forEach, map, reduce, reduceLines, sort } from 'forkline/parallel';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { failureOf, range } from '../../support/pool.js';
import { clientForTest, redisForSuite, redisProgram, spawnWorker } from '../../support/redis.js';
import { onShared, tasks, toList } from './support.js';

type On = ReturnType<typeof onShared>;

const odd = fc.constantFrom(Number.NaN, -0, 0, Infinity, -Infinity);
const number = fc.oneof(odd, fc.double(), fc.integer({ min: -3, max: 3 }));
const item = fc.oneof(number, fc.string(), fc.constantFrom(undefined, null), fc.record({ key: number }));
const plain = <T>(value: T): T => structuredClone(value);

/** `length` picks from a few values, which is quick to make and has many ties. */
const longList = <T>(of: fc.Arbitrary<T>, most: number) =>
  fc
    .tuple(fc.array(of, { minLength: 1, maxLength: 200, size: 'max' }), fc.integer({ min: 0, max: most }))
    .map(([values, length]) =>
      Array.from({ length }, (_, index) => plain(values[(index * index + (index >> 3)) % values.length])),
    );

const check = <T>(input: fc.Arbitrary<T>, numRuns: number, examples: T[], run: (value: T) => Promise<void>) =>
  fc.assert(fc.asyncProperty(input, run), {
    seed: 31,
    numRuns,
    examples: examples.map((each): [T] => [each]),
    endOnFailure: true,
  });

const bytesOf = (numbers: Float64Array) =>
  Buffer.from(numbers.map((each) => (Number.isNaN(each) ? Number.NaN : each)).buffer);

/** Even, falling, skewed, wider than the greatest number, and all NaN. */
const SPREADS = [
  Math.sin,
  (at: number) => -at - 1,
  (at: number) => Math.exp(200 * Math.sin(at)),
  (at: number) => Math.sin(at) * Number.MAX_VALUE,
  () => Number.NaN,
];

function everywhere(on: On, runs: number) {
  test('map, filter and reduce give what a loop gives', () =>
    check(longList(item, 600), runs, [[]], async (items) => {
      expect(await map(items, tasks.pair, on)).toEqual(items.map((each, index) => [each, index]));
      expect(await reduce(items, toList, on)).toEqual(items);
      const kept = await filter(items, tasks.isEvenPlace, on);
      expect(kept).toHaveLength(Math.ceil(items.length / 2));
      expect(kept.every((each, index) => Object.is(each, items[2 * index]))).toBe(true);
      expect(await forEach(items, tasks.pair, on)).toBeUndefined();
    }));

  test('a typed array gives one of its kind, also from a part of shared memory', async () => {
    const shared = new Float64Array(new SharedArrayBuffer(8 * 10_000), 16, 9000);
    shared.set(range(9000).map((index) => index / 2));
    const part = new Int8Array(new SharedArrayBuffer(8), 2, 3).fill(-128);
    for (const items of [
      shared,
      part,
      BigInt64Array.of(1n, -2n),
      Buffer.from('abc'),
      new Uint16Array(0),
    ] as Int8Array[]) {
      expect(await map(items, tasks.negate, on)).toEqual(items.map((each) => -each));
      expect(await filter(items, tasks.isEvenPlace, on)).toEqual(items.filter((_, index) => index % 2 === 0));
    }
  });

  test('many numbers keep NaN and -0, and may have other values among them or as results', async () => {
    const numbers = range(20_000).map((index) => [Number.NaN, -0, 0, 0.5][index % 7] ?? index);
    for (const items of [numbers, (numbers as unknown[]).with(15_000, 'text')]) {
      const results = await map(items, tasks.nullAt, { ...on, args: [12_345] });
      expect(
        results.length === items.length &&
          items.with(12_345, null).every((each, index) => Object.is(each, results[index])),
      ).toBe(true);
    }
  });

  test('async functions are awaited', async () => {
    expect(await map(range(30), tasks.later, on)).toEqual(range(30));
    expect(await reduce(range(30), { ...toList, add: tasks.appendLater }, on)).toEqual(range(30));
  });

  test('a thread keeps one copy of the arguments, as they were at the call', async () => {
    const model = { weights: new Float64Array(40_000) };
    const job = map(range(3000), tasks.copyOf, { ...on, args: [model] });
    model.weights = new Float64Array(1);
    const results = await job;
    expect(results.every(({ length }) => length === 40_000)).toBe(true);
    expect(new Set(results.map(({ where, copy }) => `${where} ${copy}`)).size).toBe(
      new Set(results.map(({ where }) => where)).size,
    );
  });

  test('a failure keeps its class and names its item', async () => {
    for (const itemIndex of [0, 777]) {
      const items = (range(1000) as unknown[]).with(itemIndex, 'bad');
      const error = await failureOf(map(items, tasks.refuse, on));
      expect(error).toBeInstanceOf(RangeError);
      expect(error).toMatchObject({ itemIndex, message: `no good (at item ${itemIndex}, in tasks.refuse)` });
      expect(error.stack).toContain(error.message);
      expect(await failureOf(reduce(items, toList, on))).toMatchObject({ itemIndex });
    }
    expect(await failureOf(forEach([1, 'odd'], tasks.refuse, on))).toMatchObject({ itemIndex: 1, cause: 'a string' });
  });

  test('an item or a result that cannot be copied is named', async () => {
    const items = (range(500) as unknown[]).with(321, { run() {} });
    expect((await failureOf(map(items, tasks.pair, on))).message).toMatch(/^items\[321\]\.run is a function/);
    const error = await failureOf(map(range(500), tasks.unsendable, { ...on, args: [432] }));
    expect(error.message).toMatch(/^results\[432\]\.run is a function/);
  });
}

function sorting(on: On, runs: number) {
  test('numbers sort as by toSorted, with -0 and NaN', () =>
    check(longList(number, 140_000), runs, [[], [1], ...SPREADS.map((at) => range(140_000).map(at))], async (list) => {
      const numbers = Float64Array.from(list);
      expect(bytesOf(await sort(numbers, on)).equals(bytesOf(numbers.toSorted()))).toBe(true);
      expect(bytesOf(numbers).equals(bytesOf(Float64Array.from(list)))).toBe(true);
    }));

  test('a sort by a function is stable, and gives the items themselves', () =>
    check(longList(fc.option(fc.record({ key: fc.nat(20) }), { nil: undefined }), 3000), runs, [[]], async (rows) => {
      const expected = rows.toSorted((a, b) => Number(a?.key) - Number(b?.key));
      const sorted = await sort(rows, tasks.byKey, on);
      expect(sorted).toHaveLength(rows.length);
      expect(sorted.every((row, index) => row === expected[index])).toBe(true);
    }));

  test('strings and big integers need no function, and typed arrays may have one', async () => {
    const numbers = range(70_000).map((index) => ((index * 7919) % 10_007) - 5000);
    for (const typed of [BigInt64Array.from(numbers, BigInt), Int8Array.from(numbers), Float32Array.from(numbers)]) {
      expect(Buffer.from((await sort(typed, on)).buffer).equals(Buffer.from(typed.toSorted().buffer))).toBe(true);
    }
    const few = numbers.slice(0, 500);
    expect(await sort(few.map(String), on)).toEqual(few.map(String).toSorted());
    expect(await sort(Int16Array.from(few), tasks.descending, on)).toEqual(Int16Array.from(few).sort().reverse());
  });

  test('a comparison that fails, or is async, is named', async () => {
    const items = range(500).map(String).with(321, 'bad');
    expect((await failureOf(sort(items, tasks.byRefusing, on))).message).toMatch(/^no good .*item 321\b/);
    expect((await failureOf(sort([1, 2], tasks.later, on))).message).toContain('cannot use an async function');
  });
}

describe.each([
  ['ThreadPoolExecutor', 10, () => new ThreadPoolExecutor({ threads: 2 })],
  ['ForkJoinPool', 3, () => new ForkJoinPool({ parallelism: 2 })],
  ['ProcessPoolExecutor', 3, () => new ProcessPoolExecutor({ processes: 2 })],
])('%s', (_, runs, create) => {
  const on = onShared(create);
  everywhere(on, runs);
  sorting(on, runs);
});

describe.skipIf(!redisProgram)('DistributedExecutor', () => {
  const redis = redisForSuite();
  let worker: ReturnType<typeof spawnWorker>;
  beforeAll(() => {
    worker = spawnWorker(redis.url, 'whole', ['--tasks', `tasks=${fixture('parallel.mjs')}`, '--threads', '2']);
    return worker.serving;
  });
  afterAll(() => worker.kill());
  const on = onShared(() => new DistributedExecutor({ name: 'whole', connection: redis.url }));
  everywhere(on, 3);

  test('a chunk whose results pass the limit of a job is cut smaller', async () => {
    const results = await map(range(16), tasks.pad, { ...on, args: [1_500_000] });
    expect(results.map(Number)).toEqual(range(16));
  });

  test('a worker calls only what it serves, and a stored chunk has no path', async () => {
    const other = taskModule(fixture('pool/tasks.mjs'), { name: 'other' });
    const error = await failureOf(map([1], other.echo, on));
    expect(error.message).toContain('"other" is not a task module of the worker');
    const client = clientForTest(redis.url);
    const [id] = await client.zrange('bull:whole:failed', '-1', '-1');
    const { name, data } = await client.hgetall(`bull:whole:${id}`);
    expect(name).toBe('parallel.map(other.echo)');
    expect(JSON.parse(data)).toEqual({
      forkline: 1,
      module: 'forkline/parallel',
      export: 'map',
      args: [
        { functions: [{ module: 'other', export: 'echo' }], kept: [{ id: '', values: [] }], budgetMs: 400 },
        [1],
        0,
      ],
    });
  });

  test('a path in a stored chunk is not followed, and a file is not read', async () => {
    const chunks = taskModule('/unused.js', { name: 'forkline/parallel' });
    const functions = [{ module: 'tasks', export: 'negate', path: fixture('broken/throws-on-import.mjs') }];
    const call = { functions, kept: [{ id: '', values: [] }], budgetMs: 400 };
    expect(await on.executor.submit(chunks.map(call, [1], 0))).toMatchObject({ value: [-1] });
    await expect(on.executor.submit(chunks.reduceLines(call))).rejects.toThrow('is not a chunk');
    expect(() => reduceLines('events.ndjson', toList, on)).toThrow('reduceLines cannot run on a DistributedExecutor');
    expect(() => sort(['a'], on)).toThrow('sort cannot run on a DistributedExecutor');
  });
});
