import { expect, test } from 'vitest';
import { type Bar, boxAt, layOut, SHORTEST_SPAN_MS, zoom } from './timeline-layout.js';

const bar = (id: string, from: number, to: number): Bar => ({
  id,
  from,
  to,
  label: id,
  state: 'succeeded',
  tone: 'succeeded',
});
const place = (...bars: Bar[]) =>
  layOut([{ id: 1, label: 'Thread 1', bars }], { left: 0, width: 100, laneHeight: 28, range: { from: 0, to: 100 } });

test('bars are cut to the view, and one too short to see is a pixel wide', () => {
  const boxes = place(bar('gone', -9, -1), bar('cut', -5, 10), bar('short', 50, 50.001));
  expect(boxes.map(({ bar, x, width }) => [bar.id, x, width])).toEqual([
    ['cut', 0, 10],
    ['short', 50, 1],
  ]);
});

test('tasks that shared a thread get a row each, and a free row is used again', () => {
  const [first, second, third] = place(bar('a', 0, 40), bar('b', 10, 90), bar('c', 40, 60));
  expect(second.y).toBe(first.y + first.height);
  expect(third.y).toBe(first.y);
});

test('a click beside a thin bar finds it, and one far away finds nothing', () => {
  const boxes = place(bar('thin', 50, 50.001));
  expect(boxAt(boxes, { x: 53, y: 14 })?.bar.id).toBe('thin');
  expect(boxAt(boxes, { x: 70, y: 14 })).toBeUndefined();
});

test('zooming keeps the moment under the pointer still, and has a floor', () => {
  expect(zoom({ from: 0, to: 100 }, 0.5, 0.2)).toEqual({ from: 10, to: 60 });
  const { from, to } = zoom({ from: 0, to: 1 }, 1e-9);
  expect(to - from).toBeCloseTo(SHORTEST_SPAN_MS);
});
