import type { RecordingView } from '@forkline/runtime/views/index';
import { Button, formatClock, formatDate, formatDuration } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useFrame } from '../data/feed';
import { useResting } from '../data/resting';
import { useScope, useUrl } from '../data/url';

const STEP_MS = 1000;

/** Moves every page through a recording. Its steps count back from the end, which is where a crash is. */
export function RecordingBar({ recording: { from, to } }: { recording: RecordingView }): ReactNode {
  const url = useUrl();
  const { at = to } = useScope();
  const shownAt = useFrame().at;
  const first = -Math.floor((to - from) / STEP_MS);
  // The timeline follows, unless it is pinned again.
  const [moving, move] = useResting((step: number) =>
    url.set({ at: step < 0 ? Math.ceil(to + step * STEP_MS) : undefined, to: undefined }),
  );
  const step = moving ?? Math.max(first, Math.min(0, Math.round((at - to) / STEP_MS)));
  const moment = moving === undefined ? shownAt : to + moving * STEP_MS;
  const clock = `${formatDate(moment)} ${formatClock(moment)}`;
  return (
    <div className="flex flex-wrap items-center gap-x-3 gap-y-1">
      <p role="status" className="tabular-nums max-sm:basis-full sm:w-80">
        <span className="font-semibold">{clock}</span>{' '}
        <span className="text-muted">
          {moment === to ? 'the end' : `${formatDuration(to - moment)} before the end`}
        </span>
      </p>
      <Button icon="left" aria-label="One second back" disabled={step === first} onClick={() => move(step - 1)} />
      <input
        type="range"
        aria-label="Moment in the recording"
        aria-valuetext={clock}
        min={first}
        max={0}
        value={step}
        onChange={(event) => move(event.target.valueAsNumber)}
        className="h-7 min-w-0 flex-1 cursor-pointer accent-accent"
      />
      <Button icon="right" aria-label="One second on" disabled={step === 0} onClick={() => move(step + 1)} />
      <Button disabled={step === 0} onClick={() => move(0)}>
        To the end
      </Button>
    </div>
  );
}
