import { expect, test } from 'vitest';
import { sliceEvents } from './trace-slices.js';

const slice = (name, from, to, more = {}) => ({ name, from, to, tid: 1, args: {}, ...more });
const tracksOf = (slices) =>
  Object.fromEntries(sliceEvents(1, slices).map(({ name, id, tid }) => [name, id ?? `thread ${tid}`]));

test('slices that nest or follow each other stay on their thread', () => {
  const slices = [slice('span', 0, 5), slice('task', 0, 9), slice('next', 9, 12), slice('other', 3, 10, { tid: 2 })];
  expect(tracksOf(slices)).toEqual({ task: 'thread 1', span: 'thread 1', next: 'thread 1', other: 'thread 2' });
});

test.each([undefined, 'task-7'])('each slice that crosses another leaves the track (%s)', (track) => {
  const times = { task: [0, 100], users: [0, 40], orders: [10, 90], stock: [20, 95], late: [96, 120] };
  const tracks = tracksOf(Object.entries(times).map(([name, [from, to]]) => slice(name, from, to, { track })));
  expect([tracks.task, tracks.users]).toEqual([track ?? 'thread 1', track ?? 'thread 1']);
  expect(new Set(Object.values(tracks)).size).toBe(4);
});
