import { formatClock, formatDuration } from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFrame } from '../data/feed';
import { paceFor, usePolling } from '../data/polling';
import { useScope } from '../data/url';
import { ThreadLink } from '../shared/links';
import { MAIN_THREAD } from '../threads/thread';

const REMEMBERED_MS = 3_600_000;
const LEAST_SHOWN_MS = 250;
const QUICKEST_POLL_MS = 2_000;

/** The main thread's longest stall of the last hour, for a reader who comes after its warning has gone. */
export function LongestStall(): ReactNode {
  const { at: nowAt } = useFrame();
  const polling = usePolling((data: unknown) => Math.max(QUICKEST_POLL_MS, 4 * paceFor(JSON.stringify(data).length)));
  const { data = [] } = useQuery({ ...api.threads.stalls.queryOptions(useScope()), ...polling });
  const [longest] = data
    .flatMap(({ latest, process }) => latest.map((stall) => ({ ...stall, process })))
    .filter(({ at, ownMs }) => ownMs >= LEAST_SHOWN_MS && at > nowAt - REMEMBERED_MS)
    .sort((a, b) => b.ms - a.ms);
  if (!longest) return null;
  return (
    <ThreadLink threadId={MAIN_THREAD} process={longest.process}>
      Longest stall in the last hour: {formatDuration(longest.ms)}, at {formatClock(longest.at)}
    </ThreadLink>
  );
}
