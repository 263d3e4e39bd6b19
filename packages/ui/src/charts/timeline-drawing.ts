import { INK_ON_TONE, type Palette } from '../theme/palette';
import { drawTimeAxis } from './canvas';
import { type Box, type Geometry, type Lane, xOf } from './timeline-layout';

/** What a narrow bar drops from a name, to leave `map(resize)` of `parallel.map(images.resize)`. */
const QUALIFIERS = /(?<=^|\()[^()]*\./g;
const LABEL_FROM_PX = 44;
const MARKS: Partial<Record<string, string>> = { failed: '× ', cancelled: '– ' };

export function drawLanes(
  pen: CanvasRenderingContext2D,
  palette: Palette,
  lanes: readonly Lane[],
  geometry: Geometry,
): void {
  const { left, width, laneHeight, range } = geometry;
  lanes.forEach(({ label, load = [] }, index) => {
    const top = index * laneHeight;
    pen.fillStyle = palette('muted');
    pen.fillText(label, 0, top + laneHeight / 2, left - 8);
    pen.fillStyle = palette('raised');
    pen.fillRect(left, top + 2, width, laneHeight - 4);
    pen.fillStyle = `${palette('edge')}88`;
    for (const { from, to, busy } of load) {
      const [x, end] = [from, to].map((time) => Math.round(xOf(time, geometry)));
      const height = busy * (laneHeight - 4);
      pen.fillRect(x, top + laneHeight - 2 - height, end - x, height);
    }
  });
  drawTimeAxis(pen, palette, range, { left, width, height: lanes.length * laneHeight });
}

export function drawBars(pen: CanvasRenderingContext2D, palette: Palette, boxes: readonly Box[]): void {
  // Failures go on top, and stand taller, so that neither a crowd nor their colour alone hides them.
  const failed = boxes.filter(({ bar }) => bar.state === 'failed');
  for (const { bar, x, y, width, height, opacity } of boxes) {
    pen.globalAlpha = bar.subtask ? opacity * 0.7 : opacity;
    pen.fillStyle = palette(bar.tone);
    pen.fillRect(x, y, width > 3 ? width - 1 : width, height - (height > 6 ? 1 : 0.5));
  }
  pen.globalAlpha = 1;
  pen.fillStyle = palette('failed');
  for (const { x, y, width, height } of failed) pen.fillRect(x, y - 3, Math.max(1.5, width - 1), height + 6);

  pen.fillStyle = INK_ON_TONE;
  for (const { bar, x, y, width, height } of boxes) {
    if (width < LABEL_FROM_PX || height < 12) continue;
    const text = [bar.label, bar.label.replace(QUALIFIERS, '')]
      .map((label) => (MARKS[bar.state] ?? '') + (bar.subtask ? '↳ ' : '') + label)
      .find((label) => pen.measureText(label).width <= width - 10);
    if (text) pen.fillText(text, x + 5, y + height / 2 + 0.5);
  }
}

export function drawOutline(pen: CanvasRenderingContext2D, palette: Palette, { x, y, width, height }: Box): void {
  pen.strokeStyle = palette('ink');
  pen.lineWidth = 1.5;
  pen.strokeRect(x - 1, y - 1, width + 1, height + 2);
}
