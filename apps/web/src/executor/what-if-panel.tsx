import type { ExecutorKind, Prediction, WhatIfView } from '@forkline/runtime/views/index';
import {
  Button,
  type Column,
  DataTable,
  formatDuration,
  formatPercent,
  Meter,
  Notice,
  NumberField,
  Panel,
  parseNumber,
  plural,
  Tag,
} from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import { memo, type ReactNode, useState } from 'react';
import { api } from '../data/api';
import { usePolling } from '../data/polling';
import { useSession } from '../data/session';
import { numberIn, useScope, useUrl } from '../data/url';
import { Loaded } from '../shared/loaded';
import { type WorkerWords, workersOf } from '../shared/workers';

/** A replay takes the application's main thread, so it is seldom repeated unasked. */
const REPLAY_EVERY_MS = 10_000;

export const WhatIfPanel = memo(function WhatIfPanel({
  executor,
  kind,
  threads,
}: {
  executor: string;
  kind: ExecutorKind;
  threads: number;
}): ReactNode {
  const url = useUrl();
  const workers = workersOf(kind);
  const rule = { integer: true, min: 1, max: useSession().limits.threads };
  const asked = numberIn(url, 'threads');
  const [typed, setTyped] = useState(String(asked ?? Math.min(rule.max, threads * 2)));
  const query = useQuery({
    ...api.executors.whatIf.queryOptions({ ...useScope(), executor, threads: asked }),
    ...usePolling(REPLAY_EVERY_MS),
  });
  return (
    <Panel
      title="What if"
      note={`The queue wait that the recent tasks would have had with another number of ${workers.many}`}
      flush
    >
      <form
        className="flex items-start gap-3 px-4 pb-3"
        onSubmit={(event) => {
          event.preventDefault();
          const { value, error } = parseNumber(typed, rule);
          if (error) return;
          if (value === asked) void query.refetch();
          else url.set({ threads: value });
        }}
      >
        <div className="w-40">
          <NumberField label={`Number of ${workers.many}`} rule={rule} value={typed} onChange={setTyped} />
        </div>
        <div className="pt-6">
          <Button type="submit">Replay</Button>
        </div>
      </form>
      <Loaded query={query}>{(view) => <Predictions view={view} asked={asked} workers={workers} />}</Loaded>
    </Panel>
  );
});

const SHORTAGES: Record<Prediction['limit'], string> = {
  threads: 'Tasks arrive faster than they can end',
  cores: 'Tasks arrive faster than the cores can run them',
  key: 'The tasks of one key arrive faster than they can end',
};

function outlookOf(prediction: Prediction, { tasks, isBurst, cores }: WhatIfView, workers: WorkerWords): ReactNode {
  const { threads, mostThreads, overloaded, limit, rejected } = prediction;
  const troubles = [
    overloaded && SHORTAGES[limit],
    rejected > 0 && `${formatPercent(rejected / tasks)} are rejected`,
  ].filter(Boolean);
  const growth = mostThreads > threads ? `, growing to ${workers.count(mostThreads)}` : '';
  if (troubles.length > 0) return troubles.join(', and ') + growth;
  return (
    <span className="text-muted">
      {isBurst ? 'Works off the burst' : 'Keeps up'}
      {growth || (threads > cores && `, with more ${workers.many} than cores`)}
    </span>
  );
}

function Predictions({ view, asked, workers }: { view: WhatIfView; asked?: number; workers: WorkerWords }): ReactNode {
  const { tooThin, predictions, tasks, windowMs, cores, measured } = view;
  if (tooThin) {
    return (
      <div className="px-4 pb-4">
        <Notice level="info" title="No prediction can be made.">
          {tooThin}
        </Notice>
      </div>
    );
  }
  const columns: Column<Prediction>[] = [
    {
      header: workers.title,
      width: '7rem',
      cell: ({ threads, isPresent }) => (
        <>
          {threads} {isPresent && <Tag>Now</Tag>}
        </>
      ),
    },
    {
      header: 'Demand',
      width: '9rem',
      from: 'sm',
      cell: ({ utilisation }) => <Meter fraction={utilisation} tone="running" />,
    },
    ...(['p50', 'p90', 'p99'] as const).map(
      (percentile): Column<Prediction> => ({
        header: `Wait ${percentile}`,
        numeric: true,
        width: '7rem',
        cell: ({ wait }) => formatDuration(wait?.[percentile]),
      }),
    ),
    {
      header: 'Outlook',
      wrap: true,
      cell: (prediction) => outlookOf(prediction, view, workers),
    },
  ];
  return (
    <>
      <DataTable
        label="Predictions"
        columns={columns}
        rows={predictions}
        keyOf={({ threads }) => threads}
        selectedKey={asked}
        dense
      />
      <p className="border-t px-4 py-2 text-muted text-sm">
        A prediction from {plural(tasks, 'task')} that arrived in {formatDuration(windowMs)}, on {plural(cores, 'core')}
        . Each size but the present one is taken as fixed.
        {measured &&
          ` Those that ran waited ${formatDuration(measured.p50)} at p50 and ${formatDuration(measured.p99)} at p99.`}
      </p>
    </>
  );
}
