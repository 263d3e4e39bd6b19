import assert from 'node:assert/strict';
import fc from 'fast-check';
import { ThreadPoolExecutor } from 'forkline';
import { afterAll, expect, test } from 'vitest';
import { poolForTest, range, tasks } from '../../support/pool.js';
import { cloneable, layoutOf } from '../../support/values.js';
import { volume } from '../../support/volume.js';

const KB = 1024;
const pool = new ThreadPoolExecutor({ threads: 2 });
afterAll(() => pool.close());

async function expectRoundTrip(value: unknown) {
  const expected = layoutOf(structuredClone(value));
  assert.deepEqual(layoutOf(await pool.submit(tasks.echo(value))), expected);
}

/** Its content depends on the position, so that a shifted or a stale byte shows. */
const textOf = (length: number, seed = 0) => Buffer.alloc(length, `${seed}:${length}abcdefg`).toString('latin1');

test('any cloneable value goes to a thread and back as structuredClone gives it', async () => {
  await fc.assert(fc.asyncProperty(cloneable, expectRoundTrip), { seed: 3, numRuns: volume(150, 500) });
});

test.each([
  ['the slot', 200, 200],
  ['a block of the arena', KB, 100],
  ["the encoder's first buffer", 16 * KB, 50],
  ['the largest in the arena and the result ring', 2048 * KB, 15],
])('so it does when padded to about the size of %s', async (_, boundary, numRuns) => {
  const padded = fc.asyncProperty(cloneable, fc.nat(200), (value, short) =>
    expectRoundTrip([textOf(boundary - short), value]),
  );
  await fc.assert(padded, { seed: boundary, numRuns });
});

test.each([200, KB, 2 * KB, 2048 * KB])('every length around %i bytes arrives, many at once', async (boundary) => {
  const texts = range(24).map((step) => textOf(boundary - 18 + step));
  const echoed = await Promise.all(texts.map((text) => pool.submit(tasks.echo(text))));
  expect(echoed.map((text) => texts.indexOf(text))).toEqual(range(24));
});

test.each([-1, 0, 1])('memory of 256 KiB %i arrives with its views, copied or transferred', async (step) => {
  const { buffer } = new Uint8Array(Buffer.from(textOf(256 * KB + step)));
  const value = { buffer, words: new Uint16Array(buffer, 2, 3), whole: Buffer.from(buffer) };
  const expected = layoutOf(value);
  assert.deepEqual(layoutOf(await pool.submit(tasks.echo(value))), expected);
  assert.deepEqual(layoutOf(await pool.submit(tasks.echo(value), { transfer: [buffer] })), expected);
});

test('mixed sizes that overflow the arena and the result rings each reach their own future', async () => {
  const lengths = fc.sample(fc.constantFrom(1, 190, 300, 5 * KB, 40 * KB, 300 * KB, 900 * KB), {
    seed: 4,
    numRuns: 300,
  });
  const texts = lengths.map(textOf);
  const futures = texts.map((text) => pool.submit(tasks.echo(text)));
  for (const future of futures.filter((_, index) => index % 7 === 6)) future.cancel();
  await Promise.allSettled(futures);
  const wrong = futures.filter((future, index) => !future.isCancelled() && future.resultNow() !== texts[index]);
  expect(wrong).toEqual([]);
});

test.each([{}, { key: 'one' }])(
  'large buffers are captured at submit, with or without room for them: %j',
  async (options) => {
    const bytes = new Uint8Array(900 * KB);
    const futures = range(40).map((n) => pool.submit(tasks.echo([bytes.fill(n), new Uint8Array(bytes)]), options));
    bytes.fill(255);
    for (const [n, pair] of (await Promise.all(futures)).entries()) {
      for (const echoed of pair) expect(Buffer.compare(echoed, bytes.fill(n))).toBe(0);
    }
  },
);

test('a thread keeps a large result that it did not transfer', async () => {
  const one = poolForTest();
  expect((await one.submit(tasks.copyBack(300 * KB))).length).toBe(300 * KB);
  expect(await one.submit(tasks.lengthOfLastMoved())).toBe(300 * KB);
});
