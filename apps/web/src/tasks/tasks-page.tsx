'use client';

import { Button, capitalise, Empty, NumberField, parseNumber, Segmented, SelectField, TextField } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useUrl, useUrlChoice } from '../data/url';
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
const FILTERS = ['search', 'state', 'executor', 'name', 'min', 'max', 'run', 'key'];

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
  const filtered = FILTERS.some((key) => url.get(key));

  return (
    <Page title="Tasks">
      <search className="grid grid-cols-2 gap-x-3 gap-y-2 sm:grid-cols-4 xl:grid-cols-8">
        <div className="col-span-2">
          <TextField type="search" label="Search" placeholder="Name, key, error, attribute or id" {...bind('search')} />
        </div>
        <SelectField label="State" {...state} />
        <SelectField label="Executor" choices={useExecutorChoices()} {...bind('executor')} />
        <SelectField label="Task name" choices={useNameChoices(executor)} {...bind('name')} />
        <SelectField label="Duration" {...metric} />
        <NumberField label="At least" rule={DURATION} {...bind('min')} />
        <NumberField label="At most" rule={{ ...DURATION, min: minMs ?? 0 }} {...bind('max')} />
      </search>
      <TaskTable
        title={runId ? `Tasks of run ${runId}` : key ? `Tasks of key ${key}` : 'Recent tasks'}
        maxHeight="max(22rem, 100dvh - 12.5rem)"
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
          sort: order.value,
        }}
        actions={
          <>
            {filtered && (
              <Button onClick={() => url.set(Object.fromEntries(FILTERS.map((key) => [key, undefined])))}>
                Clear filters
              </Button>
            )}
            <Segmented label="Order" {...order} />
          </>
        }
        empty={
          filtered ? (
            <Empty title="No task on record matches">Loosen or clear the filters.</Empty>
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
