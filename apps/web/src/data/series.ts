import type { SeriesView } from '@forkline/runtime/views/index';
import { type UseQueryResult, useQuery } from '@tanstack/react-query';
import { client, queryClient } from './api';
import { HOUR_MS, PAST_EVERY_MS } from './past';
import { usePolling } from './polling';
import { useScope } from './url';

type Columns = Omit<SeriesView, 'stepMs'>;

/** `held` followed by `fresh`, which wins where they overlap, cut to the window. */
function append(held: SeriesView, { stepMs, ...fresh }: SeriesView, windowMs: number): SeriesView {
  if (fresh.at.length === 0) return held;
  const oldest = fresh.at[fresh.at.length - 1] - windowMs;
  const kept = (_: unknown, index: number): boolean => held.at[index] >= oldest && held.at[index] < fresh.at[0];
  const columns = Object.entries(fresh).map(([key, values]) => [
    key,
    [...held[key as keyof Columns].filter(kept), ...values],
  ]);
  return { stepMs, ...Object.fromEntries(columns) };
}

/** Breaks the lines where no process ran, which would else be drawn through that time. */
function withGaps({ stepMs, at, ...figures }: SeriesView): SeriesView {
  const followsGap = (index: number): boolean => at[index] - at[index - 1] > 1.5 * stepMs;
  const columns = Object.entries(figures).map(([key, values]) => [
    key,
    values.flatMap((value, index) => (followsGap(index) ? [null, value] : [value])),
  ]);
  const times = at.flatMap((time, index) => (followsGap(index) ? [time - stepMs, time] : [time]));
  return { stepMs, at: times, ...Object.fromEntries(columns) };
}

/** An executor's history. After the first reply, only the new steps travel. */
export function useSeries(executor: string, windowMs: number): UseQueryResult<SeriesView> {
  const scope = useScope();
  const queryKey = ['series', executor, windowMs, scope];
  return useQuery({
    queryKey,
    ...usePolling(windowMs > HOUR_MS ? PAST_EVERY_MS : 500),
    structuralSharing: false,
    select: withGaps,
    async queryFn(): Promise<SeriesView> {
      const held = queryClient.getQueryData<SeriesView>(queryKey);
      const fresh = await client.history.series.query({ ...scope, executor, windowMs, after: held?.at.at(-1) });
      return held ? append(held, fresh, windowMs) : fresh;
    },
  });
}
