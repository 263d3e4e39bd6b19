import type { StallView } from '@forkline/runtime/views/index';
import { Call, formatClock, formatDuration, plural, Section } from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { usePolling } from '../data/polling';
import { useScope } from '../data/url';
import { Loaded } from '../shared/loaded';
import { callSiteOf } from './call-sites';
import { WholeStack } from './whole-stack';

/** The times that the event loop stood still, grouped by where it stood. */
export function StallsSection({ process }: { process?: string }): ReactNode {
  const query = useQuery({ ...api.threads.stalls.queryOptions({ ...useScope(), process }), ...usePolling(1000) });
  return (
    <Section title="Stalls" note="When the event loop stood still, by place">
      <Loaded query={query}>
        {(stalls) =>
          stalls.length === 0 ? (
            <p className="text-muted">None is on record.</p>
          ) : (
            <ul aria-label="Stalls" className="divide-y rounded-md border *:px-3 *:py-1.5">
              {stalls.map((stall) => (
                <Stall key={stall.lastAt} stall={stall} />
              ))}
            </ul>
          )
        }
      </Loaded>
    </Section>
  );
}

function Stall({
  stall: { place, frames, delayed, count, longestMs, totalMs, lastAt, latest },
}: {
  stall: StallView;
}): ReactNode {
  const call = place ?? frames.at(0);
  return (
    <li>
      {call ? <Call call={callSiteOf(call)} /> : <p>Place unknown: no stack was taken</p>}
      <p className="text-muted text-sm tabular-nums">
        {plural(count, 'stall')} · longest {formatDuration(longestMs)} · {formatDuration(totalMs)} in all · last at{' '}
        {formatClock(lastAt)}
        {delayed && ' · seen only after a native call, which may be just before this line'}
        {latest.some(({ mayBeStopped }) => mayBeStopped) && ' · the whole process may have been stopped'}
      </p>
      <WholeStack frames={frames} />
    </li>
  );
}
