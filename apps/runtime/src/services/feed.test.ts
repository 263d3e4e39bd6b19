import { expect, test } from 'vitest';
import { Feed } from './feed.js';

test('a slow subscriber gets the newest frame, not the ones that it missed', async () => {
  let at = 0;
  const feed = new Feed(() => ({ at }));
  const frames = feed.subscribe(undefined)[Symbol.asyncIterator]();
  expect((await frames.next()).value.at).toBe(0);
  for (at = 1; at <= 100; at++) feed.tick();
  expect((await frames.next()).value.at).toBe(100);
  const waiting = frames.next();
  feed.tick();
  expect((await waiting).value.at).toBe(101);
  feed.close();
  expect((await frames.next()).done).toBe(true);
});

test('large frames are spaced out', async () => {
  let reads = 0;
  const feed = new Feed(() => ({ at: reads++, executors: 'x'.repeat(90_000) }));
  const first = await feed.subscribe(undefined)[Symbol.asyncIterator]().next();
  expect(first.value.intervalMs).toBe(1_000);
  for (let tick = 0; tick < 40; tick++) feed.tick();
  expect(reads).toBe(11);
});
