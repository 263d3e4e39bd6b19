import type { StartView } from '@forkline/runtime/views/index';
import { useQuery } from '@tanstack/react-query';
import { api } from './api';
import { frameOnShow, useFeed } from './feed';
import { usePolling } from './polling';
import { useScope } from './url';

export const HOUR_MS = 3_600_000;
export const WEEK_MS = 7 * 24 * HOUR_MS;

/** How often a query that reads far back is asked again. */
export const PAST_EVERY_MS = 5_000;

/** The earliest moment that the pages can show. Undefined where nothing is recorded. */
export function useRecordedFrom(): number | undefined {
  return useFeed(({ frame }) => frame?.recording?.from ?? frame?.recordedFrom ?? undefined);
}

/** What a typed "2 h ago" or "03:15" counts back from: the present, or the end of a recording. */
export const latestMoment = (): number => frameOnShow()?.recording?.to ?? Date.now();

/** The processes that lived in the window, newest first. */
export function useStarts(windowMs: number): StartView[] | undefined {
  const options = api.history.starts.queryOptions({ ...useScope(), windowMs });
  return useQuery({ ...options, ...usePolling(PAST_EVERY_MS) }).data;
}
