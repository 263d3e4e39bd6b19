import { formatTimestamp, TimeField } from '@forkline/ui';
import type { ReactNode } from 'react';
import { latestMoment, useRecordedFrom } from '../data/past';
import { useScope, useUrl } from '../data/url';

/** Moves every page to a typed time, where there is a recording to go back through. */
export function MomentField(): ReactNode {
  const url = useUrl();
  const { at } = useScope();
  const from = useRecordedFrom();
  if (from === undefined) return null;
  const problemWith = (time: number): string | undefined => {
    if (time < from - 1_000) return `The recording begins at ${formatTimestamp(from)}.`;
    return time > latestMoment() + 1_000 ? `${formatTimestamp(time)} is later than anything on record.` : undefined;
  };
  const go = (time: number | undefined): void => {
    const isPast = time !== undefined && time < latestMoment() - 1_000;
    url.set({ at: isPast ? Math.max(time, from) : undefined, to: undefined }, 'push');
  };
  return (
    <div className="w-40 tabular-nums">
      <TimeField
        bare
        label="Go to a time"
        placeholder="Go to a time"
        value={at}
        now={latestMoment}
        problemWith={problemWith}
        onChange={go}
      />
    </div>
  );
}
