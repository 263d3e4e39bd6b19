'use client';

import type { LatencyView } from '@forkline/runtime/views/index';
import {
  type Bucket,
  Button,
  Empty,
  formatDuration,
  formatMoment,
  HeatMap,
  Histogram,
  Panel,
  plural,
  Segmented,
  SelectField,
  type TimeRange,
} from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFeed } from '../data/feed';
import { HOUR_MS, PAST_EVERY_MS } from '../data/past';
import { usePolling } from '../data/polling';
import { numberIn, useScope, useUrl, useUrlChoice } from '../data/url';
import { UnlessAbsent } from '../shared/absence';
import { METRICS, useExecutorChoices, useNameChoices, useWindow } from '../shared/choices';
import { DownloadLink, PageLink } from '../shared/links';
import { Loaded } from '../shared/loaded';
import { Page } from '../shell/page';
import { TaskTable } from '../tasks/task-table';

const PERCENTILES = ['p50', 'p90', 'p99'] as const;
const NO_PICK = { slower: undefined, min: undefined, max: undefined, from: undefined, to: undefined };
/** The list's window moves in steps this long, so that its query stays the same between them. */
const WINDOW_STEP_MS = 10_000;

/** The part of the distribution whose tasks are listed. */
interface Pick extends Partial<TimeRange> {
  minMs?: number;
  maxMs?: number;
  title: string;
}

function usePick(view: LatencyView | undefined): Pick {
  const url = useUrl();
  const slower = PERCENTILES.find((name) => name === url.get('slower'));
  if (slower) {
    // A percentile is an estimate within a bucket, so the list starts at that bucket.
    const minMs = view?.buckets.find(({ maxMs }) => maxMs >= (view.percentiles?.[slower] ?? 0))?.minMs;
    return { minMs, title: `Tasks at ${slower} and slower` };
  }
  const [minMs, maxMs, from, to] = ['min', 'max', 'from', 'to'].map((key) => numberIn(url, key));
  if (maxMs === undefined) return { title: 'Slowest tasks' };
  const when = from && to ? `, ended ${formatMoment(from)} to ${formatMoment(to)}` : '';
  return { minMs, maxMs, from, to, title: `Tasks of ${formatDuration(minMs ?? 0)} to ${formatDuration(maxMs)}${when}` };
}

export function TracesPage(): ReactNode {
  const url = useUrl();
  const [executor, name] = [url.get('executor'), url.get('name')];
  const metric = useUrlChoice('metric', METRICS, 'run');
  const [window, windowMs] = useWindow();
  const query = useQuery({
    ...api.history.latency.queryOptions({ ...useScope(), executor, name, metric: metric.value, windowMs }),
    ...usePolling(windowMs > HOUR_MS ? PAST_EVERY_MS : 1000),
  });
  const { title, ...pick } = usePick(query.data);
  const windowStart = useFeed(
    ({ frame }) => Math.floor(((frame?.at ?? 0) - windowMs) / WINDOW_STEP_MS) * WINDOW_STEP_MS,
  );
  const picked = Object.keys(NO_PICK).some((key) => url.get(key));

  return (
    <Page title="Traces">
      <div className="flex flex-wrap items-end gap-x-3 gap-y-2">
        <div className="grid w-full grid-cols-2 gap-3 sm:w-96">
          <SelectField
            label="Executor"
            choices={useExecutorChoices()}
            value={executor ?? ''}
            onChange={(value) => url.set({ executor: value })}
          />
          <SelectField
            label="Task name"
            choices={useNameChoices(executor)}
            value={name ?? ''}
            onChange={(value) => url.set({ name: value })}
          />
        </div>
        <div className="flex flex-1 flex-wrap items-center gap-x-3 gap-y-2 pb-0.5">
          <Segmented label="Duration" {...metric} />
          {!name && <Segmented {...window} />}
          <div className="sm:ml-auto">
            <DownloadLink
              path="/trace.json"
              filters={{ executor }}
              title="Open the file in Perfetto or chrome://tracing"
            >
              Export for Perfetto
            </DownloadLink>
          </div>
        </div>
      </div>
      <Loaded query={query}>{(view) => <Distribution view={view} pick={pick} windowMs={windowMs} />}</Loaded>
      <TaskTable
        title={title}
        maxHeight="max(20rem, 100dvh - 29.25rem)"
        filter={{
          executor,
          name,
          metric: metric.value,
          sort: 'slowest',
          ...pick,
          from: pick.from ?? (name ? undefined : windowStart),
        }}
        actions={picked && <Button onClick={() => url.set(NO_PICK)}>Clear choice</Button>}
        empty={
          pick.from ? (
            <Empty title="The records of that moment have aged out">
              <button type="button" className="link" onClick={() => url.set({ from: undefined, to: undefined })}>
                Show tasks of the same duration from any time
              </button>
            </Empty>
          ) : (
            <Empty title="No task on record">Choose a longer window or another part of the histogram.</Empty>
          )
        }
      />
    </Page>
  );
}

function Distribution({
  view,
  pick,
  windowMs,
}: {
  view: LatencyView;
  pick: Omit<Pick, 'title'>;
  windowMs: number;
}): ReactNode {
  const { buckets, percentiles, heatMap } = view;
  const url = useUrl();
  if (!percentiles) {
    return (
      <Panel title="Distribution">
        <UnlessAbsent what="tasks">
          <Empty title="No task ended in this window">
            Choose a longer one, or <PageLink to="/workloads/">run a workload</PageLink>.
          </Empty>
        </UnlessAbsent>
      </Panel>
    );
  }
  const isPicked = ({ minMs, maxMs }: Bucket): boolean =>
    pick.minMs !== undefined && minMs >= pick.minMs && maxMs <= (pick.maxMs ?? Infinity);
  const choose = ({ minMs, maxMs, from, to }: Bucket & Partial<TimeRange>): void =>
    url.set({ ...NO_PICK, min: minMs, max: maxMs, from, to });
  const latest = heatMap?.at.at(-1) ?? 0;
  return (
    <div className={`grid gap-3 ${heatMap ? 'xl:grid-cols-2' : ''}`}>
      <Panel
        title="Distribution"
        note={`${plural(percentiles.count, 'task')}${heatMap ? '' : ' in all'}, log scale`}
        actions={PERCENTILES.map((slower) => (
          <Button
            key={slower}
            aria-pressed={url.get('slower') === slower}
            onClick={() => url.set({ ...NO_PICK, slower })}
          >
            {slower} <span className="font-normal tabular-nums">{formatDuration(percentiles[slower])}</span>
          </Button>
        ))}
      >
        <Histogram buckets={buckets} selected={isPicked} onPick={choose} />
      </Panel>
      {heatMap && (
        <Panel title="Over time" note="Stronger colour is more tasks. Choose a cell to list them.">
          <HeatMap
            buckets={buckets}
            columns={heatMap}
            range={{ from: latest - windowMs, to: latest }}
            selected={(cell) => isPicked(cell) && cell.to === pick.to}
            onPick={choose}
          />
        </Panel>
      )}
    </div>
  );
}
