import { ForkJoinPool, taskModule } from 'forkline';
import { afterAll, describe, expect, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { shared } from '../../support/fork-join.js';

const tasks = taskModule(fixture('fork-join-arguments.mjs'));
const alone = new ForkJoinPool({ parallelism: 1 });
const stealing = new ForkJoinPool({ parallelism: 2 });
const copying = new ForkJoinPool({ parallelism: 1, copyArguments: true });
afterAll(() => Promise.all([alone, stealing, copying].map((pool) => pool.close())));

describe.each([
  ['a stolen fork', stealing, shared],
  ['a fork under copyArguments', copying, () => undefined],
])('%s', (_, pool, flags) => {
  test.each([
    'throwPart',
    'throwNodes',
    'read',
    'pick',
    'write',
    'writeLater',
    'writeAndThrow',
    'writeUnlisted',
    'writeOutside',
    'views',
    'registered',
  ])('leaves what a call would: %s', async (action) => {
    const expected = await alone.invoke(tasks.observe(undefined, action));
    expect(await pool.invoke(tasks.observe(flags(), action))).toEqual(expected);
  });

  test.each([
    ['writeUrl', /act changed args\[2\].*return the new value/],
    ['writeFunction', /args\[2\]\.leaf\.n is a function/],
    ['instance', /result\[0\].*Plain.*registerClass/],
    ['error', /result\[0\].*OwnError.*registerClass/],
    ['throwOwn', /threw Error: the reason.*OwnError.*registerClass/s],
  ])('fails by name where it cannot: %s', async (action, message) => {
    await expect(pool.invoke(tasks.run(flags(), action))).rejects.toThrow(message);
  });

  test('fails if its task wrote to an argument before the join', async () => {
    await expect(pool.invoke(tasks.writeMeanwhile(flags()))).rejects.toThrow(
      /args\[2\] of the fork act.*SharedArrayBuffer/,
    );
  });

  test('may fill a part of an array while its task fills the rest', async () => {
    expect(await pool.invoke(tasks.fillHalves(flags()))).toEqual([1, 1, 2, 2]);
  });

  test('fails if it wrote outside a view, and so did its task', async () => {
    await expect(pool.invoke(tasks.writeOutsideMeanwhile(flags()))).rejects.toThrow(/args\[2\].*SharedArrayBuffer/);
  });

  test('fails if it wrote to Buffers that overlap', async () => {
    await expect(pool.invoke(tasks.writeOverlapping(flags()))).rejects.toThrow(/args\[2\].*cannot be carried back/);
  });
});

test('a fork that would miss something in a copy is not given one', async () => {
  for (const pool of [copying, stealing]) expect(await pool.invoke(tasks.readUncopied())).toEqual([7, 7, 7, 7, 7]);
});
