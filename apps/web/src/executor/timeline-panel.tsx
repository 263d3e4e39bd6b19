import { shownId } from '@forkline/facts/thread-ids';
import type { ExecutorKind, TimelineView } from '@forkline/runtime/views/index';
import {
  Button,
  capitalise,
  Empty,
  type Lane,
  Panel,
  pan,
  Segmented,
  Swatch,
  Timeline,
  type TimeRange,
  type Tone,
  toneOfName,
  zoom,
} from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import { memo, type ReactNode } from 'react';
import { api } from '../data/api';
import { paceFor, usePolling } from '../data/polling';
import { useResting } from '../data/resting';
import { numberIn, useScope, useUrl, useUrlChoice } from '../data/url';
import { drawerPatch } from '../shared/links';
import { Loaded } from '../shared/loaded';
import { workersOf } from '../shared/workers';

const DEFAULT_SPAN_MS = 5000;
const LONGEST_SPAN_MS = 3_600_000;
const MOST_BARS = 700;
const BYTES_PER_BAR = 130;
const MOST_LEGEND_NAMES = 8;

const STATES = ['running', 'succeeded', 'failed', 'cancelled'] as const;
const COLOURINGS = [
  { value: 'name', label: 'By task' },
  { value: 'state', label: 'By state' },
] as const;

interface Look {
  byName: boolean;
  /** Whether to draw each thread's busy share, for the work that has no bar. */
  withLoad: boolean;
}

function lanesOf({ lanes, busyAt }: TimelineView, { byName, withLoad }: Look, noun: string): Lane[] {
  return lanes.map(({ threadId, alive, seenAt, bars, busy }) => ({
    id: threadId,
    label: alive ? `${noun} ${shownId(threadId)}` : `Ended ${shownId(threadId)}`,
    load: withLoad
      ? busyAt.map((to, index) => ({ from: busyAt[index - 1] ?? to - 1000, to, busy: busy[index] }))
      : undefined,
    bars: bars.map(({ id, name, state, startedAt, endedAt, subtask }) => ({
      id,
      label: name,
      subtask,
      state,
      tone: byName && state !== 'failed' && state !== 'cancelled' ? toneOfName(name) : state,
      from: startedAt,
      to: endedAt ?? seenAt,
    })),
  }));
}

function Legend({ view, byName, withLoad }: Look & { view: TimelineView }): ReactNode {
  const names = [...new Set(view.lanes.flatMap(({ bars }) => bars.map(({ name }) => name)))].sort();
  const states = STATES.map((state): [string, Tone] => [capitalise(state), state]);
  const entries: [string, Tone][] = byName
    ? [...names.slice(0, MOST_LEGEND_NAMES).map((name): [string, Tone] => [name, toneOfName(name)]), ...states.slice(2)]
    : states;
  if (withLoad) entries.push([view.sampled ? 'Busy share (the bars are a sample)' : 'Busy share', 'edge']);
  return (
    <ul className="mt-1 flex flex-wrap items-center gap-x-3 text-muted text-sm">
      {entries.map(([label, tone]) => (
        <li key={label} className="wrap-anywhere flex items-center gap-1.5">
          <Swatch tone={tone} /> {label}
        </li>
      ))}
      <li className="ml-auto max-xl:hidden">Drag to pan · Ctrl + wheel to zoom · Click to open</li>
    </ul>
  );
}

interface TimelinePanelProps {
  executor: string;
  kind: ExecutorKind;
}

/** Follows the present, until it is dragged or zoomed to a moment. The URL holds `span`, and then `to`. */
export const TimelinePanel = memo(function TimelinePanel({ executor, kind }: TimelinePanelProps): ReactNode {
  const url = useUrl();
  // A stolen subtask has a bar only if it was traced.
  const forks = kind === 'fork-join';
  const noun = kind === 'process-pool' ? 'PID' : 'Thread';
  const worker = workersOf(kind).one;
  const colouring = useUrlChoice('colour', COLOURINGS, 'name');

  const windowMs = Math.min(numberIn(url, 'span') || DEFAULT_SPAN_MS, LONGEST_SPAN_MS);
  const to = numberIn(url, 'to');

  const query = useQuery({
    ...api.history.timeline.queryOptions({ ...useScope(), executor, windowMs, to, limit: MOST_BARS }),
    ...usePolling<TimelineView>(({ lanes }) =>
      to ? 2000 : paceFor(BYTES_PER_BAR * lanes.reduce((sum, { bars }) => sum + bars.length, 0)),
    ),
  });
  const look = { byName: colouring.value === 'name', withLoad: forks || query.data?.sampled === true };
  const now = query.data?.at ?? 0;

  const [moving, setMoving] = useResting(({ from, to }: TimeRange) =>
    url.set({ span: Number((to - from).toFixed(3)), to: to.toFixed(3) }),
  );

  const range = moving ?? { from: (to ?? now) - windowMs, to: to ?? now };
  const move = (next: TimeRange): void => setMoving(pan(next, Math.min(0, (now - next.to) / (next.to - next.from))));
  const zoomBy = (factor: number): void => {
    const next = zoom(range, factor);
    if (to) move(next);
    else url.set({ span: next.to - next.from });
  };

  return (
    <Panel
      title="Timeline"
      actions={
        <>
          {to && (
            <Button variant="primary" onClick={() => url.set({ to: undefined, span: undefined })}>
              Back to now
            </Button>
          )}
          <Segmented label="Colour of the bars" {...colouring} />
          <div className="flex gap-1">
            <Button icon="left" aria-label="Earlier" onClick={() => move(pan(range, -0.5))} />
            <Button icon="minus" aria-label="Zoom out" onClick={() => zoomBy(2)} />
            <Button icon="plus" aria-label="Zoom in" onClick={() => zoomBy(0.5)} />
            <Button icon="right" aria-label="Later" disabled={!to} onClick={() => move(pan(range, 0.5))} />
          </div>
        </>
      }
    >
      <Loaded query={query}>
        {(view) =>
          view.lanes.length === 0 ? (
            <Empty title={`No ${worker} was alive in this stretch of time`}>
              A {worker} starts with the first task, and gets a lane here.
            </Empty>
          ) : (
            <>
              <Timeline
                lanes={lanesOf(view, look, noun)}
                range={range}
                roomy={forks}
                selectedId={url.get('task')}
                onRangeChange={move}
                onOpen={(task) => url.set(drawerPatch({ task, process: view.lanes[0].process }), 'push')}
              />
              <Legend view={view} {...look} />
            </>
          )
        }
      </Loaded>
    </Panel>
  );
});
