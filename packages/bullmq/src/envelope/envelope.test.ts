import { readFileSync } from 'node:fs';
import { registerClass, SerializationError, TimeoutError, taskModule, WorkerLostError } from '@forkline/core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fixture } from '../../../../test/support/fixtures.js';
import { testInstances } from '../../../../test/support/instances.js';
import { readCall, readEnding, readReport, writeCall, writeFailure, writeReply } from './envelope.js';
import { MOST_BYTES, MOST_DEPTH } from './format.js';
import { readValue } from './read-value.js';
import { writeValue } from './write-value.js';

const roundTrip = <T>(value: T) => readValue(JSON.parse(JSON.stringify(writeValue(value, 'value').json))) as T;
const thrownAcross = (thrown: unknown) => readEnding('1', false, writeFailure(thrown, 1)).result;

describe('version 1, as stored', () => {
  const stored = JSON.parse(readFileSync(fixture('distributed/version-1.json'), 'utf8'));
  const memory = new Uint8Array([1, 0, 2, 1]).buffer;
  const value: Record<string, unknown> = {
    plain: [null, true, 1.5, 'größe'],
    absent: undefined,
    numbers: [Number.NaN, -0, -Infinity],
    big: -(2n ** 70n),
    self: undefined,
    price: { $: 5 },
    sparse: Object.assign(new Array(3), { 1: 'x' }),
    map: new Map([[new Date('1970-01-02'), new Set([1])]]),
    pattern: /a\/b/gi,
    boxed: Object('text'),
    buffer: Buffer.from('abc'),
    words: new Uint16Array(memory, 2, 1),
    memory,
  };
  value.self = value;

  test('a call is read whole', () => {
    const { call, args } = readCall('1', stored.call);
    expect(call).toMatchObject({ module: 'jobs', export: 'echo', timeoutMs: 5000 });
    expect(args).toStrictEqual([value]);
    const [read] = args as (typeof value & { words: Uint16Array })[];
    expect([read.self === read, read.words.buffer === read.memory, read.words[0]]).toEqual([true, true, 258]);
  });

  test('a call is still written that way', () => {
    const written = writeCall(taskModule('/app/jobs.js').echo(value), 5000);
    expect({ ...written, trace: stored.call.trace }).toEqual(stored.call);
  });

  test('a report, a result and a failure are read whole', () => {
    expect(readReport('1', JSON.stringify(stored.report))).toEqual({ step: 3 });
    expect(readEnding('1', true, JSON.stringify(stored.result))).toEqual({ succeeded: true, result: 42n, runMs: 1.25 });
    const error = readEnding('1', false, JSON.stringify(stored.failure)).result as Error;
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ name: 'Error', message: 'declined', code: 'E_CARD' });
    expect(error.stack).toContain('billing.js:3:9');
    expect(error.cause).toBeInstanceOf(TimeoutError);
  });

  test('another version is refused, not guessed at', () => {
    const refusal = /format version 3, and this release of Forkline reads only versions 1 and 2\. Upgrade/;
    expect(() => readCall('1', { ...stored.call, forkline: 3 })).toThrow(refusal);
    for (const succeeded of [true, false]) {
      expect(readEnding('1', succeeded, JSON.stringify({ ...stored.result, forkline: 3 }))).toMatchObject({
        succeeded: false,
        result: { name: 'SerializationError', message: expect.stringMatching(refusal) },
      });
    }
  });

  test.each([
    [{ $: 'decimal' }],
    [{ $: 'ref', index: 9 }],
    [{ $: 'view', type: 'Function', byteOffset: 0, length: 0, buffer: 'x' }],
    [{ $: 'view', type: 'Uint8Array', byteOffset: 0, length: 1, buffer: 5 }],
    [{ $: 'map' }],
  ])('the malformed value %j is refused', (malformed) => {
    expect(() => readCall('7', { ...stored.call, args: [malformed] })).toThrow(/^Job 7 cannot be read/);
  });

  test("BullMQ's own reason for a failure is passed on", () => {
    expect(readEnding('1', false, 'job stalled more than allowable limit').result).toBeInstanceOf(WorkerLostError);
  });
});

testInstances(registerClass, roundTrip, thrownAcross);

test('only an envelope that holds a known class has version 2', () => {
  class Tag {}
  registerClass(Tag);
  const versionsWith = (value) => [
    writeCall(taskModule('/app/jobs.js').echo(value), undefined).forkline,
    writeReply(value, 'result').forkline,
    JSON.parse(writeFailure(value, 1)).forkline,
  ];
  expect([new Tag(), new (class Other {})()].flatMap(versionsWith)).toEqual([2, 2, 2, 1, 1, 1]);
  const stored = [
    { $: 'instance', class: 'Tag', value: { a: 1 }, properties: [] },
    { $: 'encoded', class: 'node:URL', state: 'a:b' },
  ];
  expect(writeValue(readValue(stored), 'value').json).toEqual(stored);
});

test('any value comes back as structuredClone gives it', () => {
  const anything = fc.anything({
    key: fc.oneof(fc.constantFrom('$', '__proto__', 'toJSON', 'toString', '0', '7'), fc.string()),
    stringUnit: 'binary',
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  fc.assert(
    fc.property(anything, (value) => {
      const [first, second] = roundTrip([value, value]);
      expect(first).toEqual(structuredClone(value));
      expect(second).toBe(first);
    }),
    { seed: 8, numRuns: 500 },
  );
});

test('a key named __proto__ stays a key, and an instance of a class becomes plain', () => {
  const read = roundTrip(JSON.parse('{"__proto__": {"admin": true}}'));
  expect([Object.keys(read), read.admin]).toEqual([['__proto__'], undefined]);
  expect(roundTrip(Object.assign(new (class Point {})(), { x: 1 }))).toStrictEqual({ x: 1 });
});

test('a thrown value always arrives, with descriptions for what cannot cross', () => {
  const detail = { n: 1 };
  const thrown = Object.assign(new AggregateError([new TypeError('inner')], 'outer'), {
    retry: () => {},
    socket: new WeakMap(),
    details: [detail, detail],
  });
  const error = thrownAcross(thrown) as typeof thrown;
  expect(error).toBeInstanceOf(AggregateError);
  expect(error).toMatchObject({ retry: '[a function]', socket: '[a WeakMap]', errors: [new TypeError('inner')] });
  expect(error.details[1]).toBe(error.details[0]);
  expect(thrownAcross(new Error('x'.repeat(MOST_BYTES)))).toBeInstanceOf(SerializationError);
});

test.each([
  [new SharedArrayBuffer(1), 'value.at is a SharedArrayBuffer, which is shared memory'],
  [new Blob([]), 'value.at is a Blob, which cannot cross machines'],
  [Promise.resolve(), 'value.at is a Promise'],
  [Symbol.iterator, 'value.at is a symbol'],
  [new ArrayBuffer(1, { maxByteLength: 2 }), 'resizable'],
])('refuses %o by name', (at, message) => {
  expect(() => writeValue({ at }, 'value')).toThrow(message);
});

test('the limits are exact', () => {
  expect(roundTrip('x'.repeat(MOST_BYTES - 2))).toHaveLength(MOST_BYTES - 2);
  for (const tooLarge of ['x'.repeat(MOST_BYTES - 1), 'é'.repeat(MOST_BYTES / 2), new Array(500_000).fill(undefined)]) {
    expect(() => writeValue(tooLarge, 'value')).toThrow('more than the limit of 8 MiB');
  }
  let nested = new Map();
  for (let depth = 1; depth < MOST_DEPTH; depth++) nested = new Map([[depth, nested]]);
  expect(roundTrip(nested).has(MOST_DEPTH - 1)).toBe(true);
  expect(() => writeValue([nested], 'value')).toThrow('nested more than 500 levels');
});
