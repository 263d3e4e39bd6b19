import type { Choice } from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import { api } from '../data/api';
import { useFrame } from '../data/feed';
import { HOUR_MS, useRecordedFrom, WEEK_MS } from '../data/past';
import { usePolling } from '../data/polling';
import { type UrlChoice, useScope, useUrlChoice } from '../data/url';

const WINDOWS_MS = {
  '1m': 60_000,
  '5m': 300_000,
  '15m': 900_000,
  '1h': HOUR_MS,
  '6h': 6 * HOUR_MS,
  '1d': 24 * HOUR_MS,
  '1w': WEEK_MS,
};
type Window = keyof typeof WINDOWS_MS;

export const choicesOf = <T extends string>(values: readonly T[]): Choice<T>[] =>
  values.map((value) => ({ value, label: value }));

/** The time window of a page's charts: props for its control, and its length. */
export function useWindow(): [UrlChoice<Window> & { label: string }, number] {
  const reachMs = useRecordedFrom() === undefined ? HOUR_MS : WEEK_MS;
  const windows = (Object.keys(WINDOWS_MS) as Window[]).filter((window) => WINDOWS_MS[window] <= reachMs);
  const choice = useUrlChoice('window', choicesOf(windows), '1m');
  return [{ ...choice, label: 'Time window' }, WINDOWS_MS[choice.value]];
}

export const METRICS: Choice<'run' | 'wait'>[] = [
  { value: 'run', label: 'Run time' },
  { value: 'wait', label: 'Queue wait' },
];

export function useExecutorChoices(): Choice<string>[] {
  return [{ value: '', label: 'All executors' }, ...choicesOf(useFrame().executors.map(({ name }) => name))];
}

/** The names of the tasks that one executor, or any, has run. */
export function useNameChoices(executor: string | undefined): Choice<string>[] {
  const scope = useScope();
  const known = useFrame().executors.map(({ name }) => name);
  const executors = known.filter((name) => !executor || name === executor);
  const { data = [] } = useQuery({
    queryKey: ['task names', executors, scope],
    ...usePolling(5000),
    async queryFn({ client }): Promise<string[]> {
      const details = await Promise.all(
        executors.map((name) => client.fetchQuery(api.executors.get.queryOptions({ ...scope, executor: name }))),
      );
      return [...new Set(details.flatMap(({ taskNames }) => taskNames.map(({ name }) => name)))].sort();
    },
  });
  return [{ value: '', label: 'All tasks' }, ...choicesOf(data)];
}
