import {
  type KeyboardEvent,
  type PointerEvent,
  type ReactNode,
  useEffect,
  useEffectEvent,
  useRef,
  useState,
} from 'react';
import { StateLabel } from '../layout/figures';
import { formatClock, formatDuration } from '../text/format';
import { type Point, pointOf, TIME_AXIS_PX, useDrawing, useWidth } from './canvas';
import type { TimeRange } from './time-ticks';
import { drawBars, drawLanes, drawOutline } from './timeline-drawing';
import { type Box, boxAt, type Lane, layOut, nearest, pan, zoom } from './timeline-layout';
import { Tip } from './tip';

const LABELS_PX = 72;
const DRAG_FROM_PX = 4;

interface TimelineProps {
  lanes: readonly Lane[];
  range: TimeRange;
  selectedId?: string;
  /** Taller lanes, for threads that have several bars at once. */
  roomy?: boolean;
  onRangeChange(range: TimeRange): void;
  onOpen(id: string): void;
}

/** The bar that an arrow key leads to from `current`. The first press takes the latest one. */
function neighbour(boxes: readonly Box[], current: Box | undefined, key: string): Box | undefined {
  if (!current) return nearest(boxes, Number.MAX_SAFE_INTEGER);
  if (key === 'ArrowLeft' || key === 'ArrowRight') {
    const next = boxes[boxes.indexOf(current) + (key === 'ArrowLeft' ? -1 : 1)];
    return next?.lane === current.lane ? next : current;
  }
  const beyond =
    key === 'ArrowUp' ? boxes.findLast((box) => box.lane < current.lane) : boxes.find((box) => box.lane > current.lane);
  return (
    nearest(
      boxes.filter((box) => box.lane === beyond?.lane),
      current.x,
    ) ?? current
  );
}

/** What each thread ran and when: one lane a thread, one bar a task. */
export function Timeline({ lanes, range, selectedId, roomy, onRangeChange, onOpen }: TimelineProps): ReactNode {
  const [frame, width] = useWidth<HTMLDivElement>();
  const [pointer, setPointer] = useState<Point>();
  const [keyedId, setKeyedId] = useState<string>();
  const drag = useRef<{ x: number; range: TimeRange; moved: boolean }>(null);

  const laneHeight = (lanes.length > 16 ? 18 : lanes.length > 6 ? 24 : lanes.length > 3 ? 32 : 42) * (roomy ? 1.5 : 1);
  const geometry = { left: LABELS_PX, width: width - LABELS_PX, laneHeight, range };
  const height = lanes.length * laneHeight + TIME_AXIS_PX;
  const boxes = layOut(lanes, geometry);
  const keyed = boxes.find(({ bar }) => bar.id === keyedId);
  const pointed = (pointer && boxAt(boxes, pointer)) ?? keyed;

  const canvas = useDrawing(width, height, (pen, palette) => {
    drawLanes(pen, palette, lanes, geometry);
    drawBars(pen, palette, boxes);
    for (const box of boxes) if (box === pointed || box.bar.id === selectedId) drawOutline(pen, palette, box);
  });

  // A plain turn of the wheel scrolls the page. A pinch arrives as the wheel with Ctrl.
  const onWheel = useEffectEvent((event: WheelEvent): void => {
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!(event.ctrlKey || event.metaKey || sideways)) return;
    event.preventDefault();
    const anchor = (pointOf(event, event.currentTarget as Element).x - LABELS_PX) / geometry.width;
    onRangeChange(
      sideways ? pan(range, event.deltaX / geometry.width) : zoom(range, Math.exp(event.deltaY / 200), anchor),
    );
  });
  useEffect(() => {
    // React's own wheel listeners are passive, and so cannot stop the browser from zooming the page.
    const element = frame.current;
    element?.addEventListener('wheel', onWheel, { passive: false });
    return () => element?.removeEventListener('wheel', onWheel);
  }, [frame]);

  const onPointerMove = (event: PointerEvent): void => {
    const start = drag.current;
    if (start && (start.moved || Math.abs(event.clientX - start.x) > DRAG_FROM_PX)) {
      start.moved = true;
      setPointer(undefined);
      onRangeChange(pan(start.range, (start.x - event.clientX) / geometry.width));
    } else setPointer(pointOf(event, event.currentTarget));
  };

  const onKeyDown = (event: KeyboardEvent): void => {
    const { key, shiftKey } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key === '+' || key === '=' || key === '-') {
      onRangeChange(zoom(range, key === '-' ? 2 : 0.5, keyed && (keyed.x - LABELS_PX) / geometry.width));
    } else if (shiftKey && (key === 'ArrowLeft' || key === 'ArrowRight')) {
      onRangeChange(pan(range, key === 'ArrowLeft' ? -0.25 : 0.25));
    } else if (key.startsWith('Arrow')) {
      // Holds a live view still, or the chosen bar would scroll away.
      onRangeChange(range);
      setKeyedId(neighbour(boxes, keyed, key)?.bar.id);
    } else if (key === 'Enter' && keyed) onOpen(keyed.bar.id);
    else return;
    event.preventDefault();
  };

  return (
    <div
      ref={frame}
      role="application"
      aria-label="Timeline. Arrow keys choose a task and Enter opens it. Plus and minus zoom. Shift with an arrow pans."
      // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes the keys that its label names
      tabIndex={0}
      className={`relative touch-pan-y select-none rounded-xs ${pointer && pointed ? 'cursor-pointer' : 'cursor-grab'}`}
      style={{ height }}
      onKeyDown={onKeyDown}
      onBlur={() => setKeyedId(undefined)}
      onPointerMove={onPointerMove}
      onPointerLeave={() => setPointer(undefined)}
      onPointerDown={(event) => {
        if (event.button !== 0) return;
        drag.current = { x: event.clientX, range, moved: false };
        event.currentTarget.setPointerCapture(event.pointerId);
      }}
      onPointerUp={(event) => {
        const box = drag.current?.moved === false && boxAt(boxes, pointOf(event, event.currentTarget));
        if (box) onOpen(box.bar.id);
      }}
      onLostPointerCapture={() => {
        drag.current = null;
      }}
    >
      <canvas ref={canvas} className="absolute size-full" />
      <div aria-live={keyed ? 'polite' : 'off'}>
        {pointed && (
          <Tip at={{ x: pointer?.x ?? pointed.x, y: pointed.y }} width={width}>
            <p className="wrap-anywhere font-medium">
              {pointed.bar.label}
              {pointed.bar.subtask && ', stolen subtask'}
            </p>
            <p>
              <StateLabel state={pointed.bar.state} /> · {formatDuration(pointed.bar.to - pointed.bar.from)}
            </p>
            <p className="text-muted">Started {formatClock(pointed.bar.from, 3)}</p>
          </Tip>
        )}
      </div>
    </div>
  );
}
