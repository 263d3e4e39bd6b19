'use client';

import type { Coverage } from '@forkline/runtime/views/index';
import {
  Button,
  capitalise,
  Empty,
  NumberField,
  parseNumber,
  Segmented,
  SelectField,
  TextField,
  TimeField,
} from '@forkline/ui';
import type { ComponentProps, ReactNode } from 'react';
import { useFeed } from '../data/feed';
import { latestMoment, useRecordedFrom } from '../data/past';
import { numberIn, useUrl, useUrlChoice } from '../data/url';
import { UnlessAbsent } from '../shared/absence';
import { METRICS, useExecutorChoices, useNameChoices } from '../shared/choices';
import { PageLink } from '../shared/links';
import { Page } from '../shell/page';
import { TaskTable } from './task-table';

const STATES = (['', 'scheduled', 'queued', 'running', 'succeeded', 'failed', 'cancelled'] as const).map((value) => ({
  value,
  label: capitalise(value) || 'Any state',
}));
const ORDERS = [
  { value: 'newest', label: 'Newest' },
  { value: 'slowest', label: 'Slowest' },
] as const;
const DURATION = { unit: 'ms', min: 0, optional: true };
const FILTERS = ['search', 'state', 'executor', 'name', 'min', 'max', 'run', 'key', 'since', 'until'];

/** Why a task that did run may not be found. */
function advice({ kept, settled }: Coverage, canLookFurther: boolean, isRecorded: boolean): string {
  const sampled =
    kept < settled
      ? `It may have been dropped by sampling, as not every task has a record. Failures and slow tasks are kept first.`
      : isRecorded && 'A recording keeps a sample of older tasks, so it may have been dropped.';
  return [canLookFurther ? 'Only recent tasks were searched.' : 'Loosen or clear the filters.', sampled || ''].join(
    ' ',
  );
}

export function TasksPage(): ReactNode {
  const url = useUrl();
  const state = useUrlChoice('state', STATES, '');
  const metric = useUrlChoice('metric', METRICS, 'run');
  const order = useUrlChoice('sort', ORDERS, 'newest');
  const bind = (key: string): { value: string; onChange(value: string): void } => ({
    value: url.get(key) ?? '',
    onChange: (value) => url.set({ [key]: value }),
  });
  const [minMs, maxMs] = ['min', 'max'].map((key) => parseNumber(url.get(key) ?? '', DURATION).value);
  const [executor, runId, key] = [url.get('executor'), url.get('run'), url.get('key')];
  const [from, to] = [numberIn(url, 'since'), numberIn(url, 'until')];
  const bindTime = (key: string): ComponentProps<typeof TimeField> => ({
    label: key === 'since' ? 'Ended after' : 'Ended before',
    placeholder: key === 'since' ? '03:15, or 2 h ago' : 'now',
    value: numberIn(url, key),
    now: latestMoment,
    onChange: (time) => url.set({ [key]: time }),
  });
  // A live monitor reads its files only for a query that says from when.
  const recordedFrom = useRecordedFrom();
  const isLive = useFeed(({ frame }) => !frame?.recording);
  const canLookFurther = isLive && recordedFrom !== undefined && from === undefined && to === undefined;
  const filtered = FILTERS.some((key) => url.get(key));

  return (
    <Page title="Tasks">
      <search className="grid grid-cols-2 gap-x-3 gap-y-2 sm:grid-cols-5 2xl:grid-cols-10">
        <div className="col-span-2">
          <TextField
            type="search"
            label="Search"
            placeholder="Name, key, error, trace id or attribute=value"
            {...bind('search')}
          />
        </div>
        <SelectField label="State" {...state} />
        <SelectField label="Executor" choices={useExecutorChoices()} {...bind('executor')} />
        <SelectField label="Task name" choices={useNameChoices(executor)} {...bind('name')} />
        <TimeField {...bindTime('since')} />
        <TimeField {...bindTime('until')} />
        <SelectField label="Duration" {...metric} />
        <NumberField label="At least" rule={DURATION} {...bind('min')} />
        <NumberField label="At most" rule={{ ...DURATION, min: minMs ?? 0 }} {...bind('max')} />
      </search>
      <TaskTable
        title={
          runId
            ? `Tasks of run ${runId}`
            : key
              ? `Tasks of key ${key}`
              : (from ?? to)
                ? 'Tasks of that time'
                : 'Recent tasks'
        }
        maxHeight="max(22rem, 100dvh - 16.25rem)"
        filter={{
          search: url.get('search')?.trim() || undefined,
          state: state.value || undefined,
          executor,
          name: url.get('name'),
          runId,
          key,
          metric: metric.value,
          minMs,
          maxMs,
          from: from ?? (to && 0),
          to,
          sort: order.value,
        }}
        actions={
          <>
            {filtered && canLookFurther && (
              <Button onClick={() => url.set({ since: Math.floor(recordedFrom) })}>Search the whole recording</Button>
            )}
            {filtered && (
              <Button onClick={() => url.set(Object.fromEntries(FILTERS.map((key) => [key, undefined])))}>
                Clear filters
              </Button>
            )}
            <Segmented label="Order" {...order} />
          </>
        }
        empty={(coverage) =>
          filtered ? (
            <Empty title="No task on record matches">
              {(from ?? 0) > (to ?? Infinity)
                ? 'The range ends before it begins.'
                : advice(coverage, canLookFurther, recordedFrom !== undefined)}
            </Empty>
          ) : (
            <UnlessAbsent what="tasks">
              <Empty title="No tasks yet">
                They appear as they are submitted. <PageLink to="/workloads/">Run a workload</PageLink> to see some.
              </Empty>
            </UnlessAbsent>
          )
        }
      />
    </Page>
  );
}
