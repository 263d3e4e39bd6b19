import { type PointerEvent, type RefObject, useLayoutEffect, useRef, useState } from 'react';
import { CANVAS_FONT, type Palette, usePalette } from '../theme/palette';
import { type TimeRange, timeTicks } from './time-ticks';

export interface Point {
  x: number;
  y: number;
}

/** The width of an element in CSS pixels; 0 until it is laid out, which is never forced. */
export function useWidth<T extends HTMLElement>(): [RefObject<T | null>, number] {
  const ref = useRef<T>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    if (!ref.current) return;

    const observer = new ResizeObserver(([entry]) => setWidth(Math.floor(entry.contentRect.width)));
    observer.observe(ref.current);
    return () => observer.disconnect();
  }, []);
  return [ref, width];
}

/** Calls `draw` after every render, on a cleared canvas that is scaled to CSS pixels. */
export function useDrawing(
  width: number,
  height: number,
  draw: (pen: CanvasRenderingContext2D, palette: Palette) => void,
): RefObject<HTMLCanvasElement | null> {
  const ref = useRef<HTMLCanvasElement>(null);
  const palette = usePalette();
  useLayoutEffect(() => {
    const pen = ref.current?.getContext('2d');
    if (!pen || width === 0) return;
    const { canvas } = pen;
    const [pixelsWide, pixelsHigh] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    // Setting a size allocates a new bitmap, even if it is the same size.
    if (canvas.width !== pixelsWide) canvas.width = pixelsWide;
    if (canvas.height !== pixelsHigh) canvas.height = pixelsHigh;
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = CANVAS_FONT;
    pen.textBaseline = 'middle';
    draw(pen, palette);
  });
  return ref;
}

export function pointOf(event: Pick<PointerEvent, 'clientX' | 'clientY'>, element: Element): Point {
  const { left, top } = element.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

export const TIME_AXIS_PX = 22;

/** Draws grid lines over a plot that starts at `left`, with their times below it. */
export function drawTimeAxis(
  pen: CanvasRenderingContext2D,
  palette: Palette,
  range: TimeRange,
  { left, width, height }: { left: number; width: number; height: number },
): void {
  pen.textAlign = 'center';
  for (const { at, label } of timeTicks(range, width)) {
    const x = Math.round(left + ((at - range.from) / (range.to - range.from)) * width);
    pen.fillStyle = palette('line');
    pen.fillRect(x, 0, 1, height + 3);
    pen.fillStyle = palette('muted');
    pen.fillText(label, x, height + TIME_AXIS_PX / 2 + 2);
  }
  pen.textAlign = 'left';
}
