'use client';

import type { IncidentView, StartView } from '@forkline/runtime/views/index';
import {
  Call,
  type Column,
  capitalise,
  DataTable,
  Empty,
  formatCount,
  formatDuration,
  formatMoment,
  LevelIcon,
  NO_VALUE,
  Notice,
  Panel,
  Segmented,
  Tag,
} from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { useFeed } from '../data/feed';
import { HOUR_MS, PAST_EVERY_MS, useRecordedFrom, useStarts, WEEK_MS } from '../data/past';
import { usePolling } from '../data/polling';
import { keyIn } from '../data/processes';
import { useScope, useUrlChoice } from '../data/url';
import { choicesOf } from '../shared/choices';
import { PageLink } from '../shared/links';
import { Loaded } from '../shared/loaded';
import { Page } from '../shell/page';
import { callSiteOf } from '../threads/call-sites';

const SPANS_MS = { '1h': HOUR_MS, '1d': 24 * HOUR_MS, '1w': WEEK_MS };
const MOST_ROWS = 200;
/** Figures are recorded once a second, so those at a warning's first moment are from before its cause. */
const RECORDED_WITHIN_MS = 1_000;

export function IncidentsPage(): ReactNode {
  const span = useUrlChoice('last', choicesOf(Object.keys(SPANS_MS) as (keyof typeof SPANS_MS)[]), '1w');
  const windowMs = SPANS_MS[span.value];
  const query = useQuery({
    ...api.incidents.list.queryOptions({ ...useScope(), windowMs, limit: MOST_ROWS }),
    ...usePolling<IncidentView[]>(({ length }) => (length > 50 ? PAST_EVERY_MS : 2_000)),
  });
  const starts = useStarts(windowMs);
  const isCut = (query.data?.length ?? 0) >= MOST_ROWS;
  return (
    <Page title="Incidents" windowMs={windowMs}>
      {useRecordedFrom() === undefined && (
        <Notice level="info" title="These last only as long as the process.">
          Start the monitor with the option record, or with FORKLINE_RECORD, to keep them and to see the pages as they
          were.
        </Notice>
      )}
      <Panel
        title="Warnings"
        note={isCut && `The latest ${formatCount(MOST_ROWS)}. Go to an earlier time for more`}
        actions={<Segmented label="Time window" {...span} />}
        flush
      >
        <Loaded query={query}>
          {(incidents) =>
            incidents.length === 0 ? (
              <Empty title="No warning in this time" />
            ) : (
              <DataTable
                label="Incidents"
                columns={withKnown(INCIDENT_COLUMNS, incidents)}
                rows={incidents}
                keyOf={({ process, id, raisedAt }) => keyIn(process, `${id} ${raisedAt}`)}
              />
            )
          }
        </Loaded>
      </Panel>
      {starts && starts.length > 1 && (
        <Panel title="Starts and ends" note={starts.length > MOST_ROWS && `The latest ${MOST_ROWS}`} flush>
          <DataTable
            label="Starts and ends"
            columns={withKnown(START_COLUMNS, starts)}
            rows={starts.slice(0, MOST_ROWS)}
            keyOf={({ bootId }) => bootId}
            dense
          />
        </Panel>
      )}
    </Page>
  );
}

/** Leaves out the columns in which no row has anything. */
function withKnown<Row>(columns: Column<Row>[], rows: Row[]): Column<Row>[] {
  return columns.filter(({ cell }) => rows.some((row) => cell(row) != null));
}

/** A link to the overview as it was, if that is on record. */
function Then({ at, children }: { at: number; children: ReactNode }): ReactNode {
  const isKept = at >= (useRecordedFrom() ?? Infinity) - 1_000;
  return isKept ? (
    <PageLink to="/" filters={{ at: Math.ceil(at) }}>
      {children}
    </PageLink>
  ) : (
    children
  );
}

function Story({ incident }: { incident: IncidentView }): ReactNode {
  const { severity, title, message, remedy, guess, frames, raisedAt, untilAt } = incident;
  const shownAt = useFeed(({ frame }) =>
    Math.max(raisedAt, Math.min(raisedAt + RECORDED_WITHIN_MS, (untilAt ?? frame?.at ?? raisedAt) - 1)),
  );
  const culprit = frames.map(callSiteOf).find(({ own }) => own);
  return (
    <div className="flex gap-2 py-1.5">
      <span className="pt-0.5">
        <LevelIcon level={severity} />
      </span>
      <div className="min-w-0">
        <p>
          <span className="mr-1.5 font-semibold">
            <Then at={shownAt}>{title}</Then>
          </span>{' '}
          {severity === 'critical' && <Tag>Critical</Tag>} {guess && <Tag>A guess</Tag>} {message}
        </p>
        {culprit && <Call call={culprit} />}
        <p className="text-muted text-sm">{remedy}</p>
      </div>
    </div>
  );
}

function Lasted({ incident: { sinceAt, untilAt, endedWithProcess } }: { incident: IncidentView }): ReactNode {
  const seconds = useFeed(({ frame }) => Math.round(((untilAt ?? frame?.at ?? sinceAt) - sinceAt) / 1_000));
  const note = untilAt === null ? 'still stands' : endedWithProcess && 'until the end';
  return (
    <>
      {seconds < 1 ? '<1 s' : formatDuration(seconds * 1_000)}
      {note && <p className="text-muted text-sm">{note}</p>}
    </>
  );
}

const INCIDENT_COLUMNS: Column<IncidentView>[] = [
  {
    header: 'Began',
    width: '1%',
    cell: ({ sinceAt }) => <span className="tabular-nums">{formatMoment(sinceAt)}</span>,
  },
  { header: 'Lasted', width: '1%', numeric: true, cell: (incident) => <Lasted incident={incident} /> },
  { header: 'Warning', wrap: true, cell: (incident) => <Story incident={incident} /> },
  { header: 'Executor', from: 'xl', cell: ({ executor }) => executor },
  { header: 'Process', from: 'xl', cell: ({ process }) => process },
  { header: 'Release', from: 'md', wrap: true, cell: ({ release }) => release },
];

const START_COLUMNS: Column<StartView>[] = [
  { header: 'Started', cell: ({ startedAt }) => <span className="tabular-nums">{formatMoment(startedAt)}</span> },
  { header: 'As', from: 'sm', cell: ({ kind }) => (kind === 'release' ? 'New release' : capitalise(kind)) },
  { header: 'Release', wrap: true, cell: ({ release }) => release },
  { header: 'Process', from: 'md', cell: ({ name }) => name },
  {
    header: 'Ended',
    wrap: true,
    cell: ({ state, hasExited, lastSeenAt }) =>
      state === 'gone' ? (
        <span className="tabular-nums">
          <Then at={lastSeenAt}>{formatMoment(lastSeenAt)}</Then>{' '}
          {hasExited ? <span className="text-muted">in good order</span> : 'with no clean exit'}
        </span>
      ) : (
        NO_VALUE
      ),
  },
];
