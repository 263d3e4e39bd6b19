'use client';

import type { Side } from '@forkline/runtime/api/inputs';
import { Empty, formatTimestamp, Segmented, SelectField, TimeField } from '@forkline/ui';
import { type ReactNode, useState } from 'react';
import { frameOnShow } from '../data/feed';
import { HOUR_MS, latestMoment, useRecordedFrom, useStarts, WEEK_MS } from '../data/past';
import { numberIn, useUrl } from '../data/url';
import { choicesOf } from '../shared/choices';
import { Page } from '../shell/page';
import { ComparisonTable } from './comparison-table';

const KINDS = [
  { value: 'releases', label: 'Releases' },
  { value: 'ranges', label: 'Time ranges' },
] as const;
const FIELDS = 'grid grid-cols-2 gap-x-3 gap-y-2 tabular-nums sm:grid-cols-4 xl:grid-cols-6';

export function ComparePage(): ReactNode {
  const url = useUrl();
  const starts = useStarts(WEEK_MS);
  const releases = [...new Set(starts?.flatMap(({ release }) => release ?? []))];
  const kind =
    KINDS.find(({ value }) => value === url.get('by'))?.value ?? (releases.length > 1 ? 'releases' : 'ranges');
  return (
    <Page title="Compare" windowMs={WEEK_MS}>
      <div className="flex">
        <Segmented label="Compare" choices={KINDS} value={kind} onChange={(by) => url.set({ by })} />
      </div>
      {!starts ? <Empty title="Loading…" /> : kind === 'releases' ? <Releases releases={releases} /> : <Ranges />}
    </Page>
  );
}

/** `releases` has the newest first. */
function Releases({ releases }: { releases: string[] }): ReactNode {
  const url = useUrl();
  const candidate = url.get('candidate') ?? releases[0];
  const baseline = url.get('baseline') ?? releases.find((release) => release !== candidate);
  if (baseline === undefined || candidate === undefined) {
    return (
      <Empty title="Fewer than two releases are on record">
        Give each deployment its version as the monitor's option release, or as FORKLINE_RELEASE, and turn on record.
      </Empty>
    );
  }
  // The link then means the same after the next release.
  const choose = (side: string) => (release: string) =>
    url.set({ by: 'releases', baseline, candidate, [side]: release });
  return (
    <>
      <div className={FIELDS}>
        <SelectField label="Baseline" choices={choicesOf(releases)} value={baseline} onChange={choose('baseline')} />
        <SelectField label="Candidate" choices={choicesOf(releases)} value={candidate} onChange={choose('candidate')} />
      </div>
      <ComparisonTable baseline={{ release: baseline }} candidate={{ release: candidate }} />
    </>
  );
}

const BOUNDS = {
  baselineFrom: 'Baseline from',
  baselineTo: 'Baseline to',
  candidateFrom: 'Candidate from',
  candidateTo: 'Candidate to',
};
type Bounds = Record<keyof typeof BOUNDS, number>;

/** The last hour against the one before, or else the two halves of what there is. */
function latestRanges(recordedFrom: number): Bounds {
  const end = Math.ceil(frameOnShow()?.at ?? latestMoment());
  const length = Math.floor(Math.min(HOUR_MS, (end - recordedFrom) / 2));
  return { baselineFrom: end - 2 * length, baselineTo: end - length, candidateFrom: end - length, candidateTo: end };
}

function Ranges(): ReactNode {
  const url = useUrl();
  const recordedFrom = useRecordedFrom();
  const [usual] = useState(() => latestRanges(recordedFrom ?? 0));
  if (recordedFrom === undefined) {
    return (
      <Empty title="Nothing is recorded">
        Start the monitor with the option record, or with FORKLINE_RECORD, to compare one time with another.
      </Empty>
    );
  }
  const keys = Object.keys(BOUNDS) as (keyof Bounds)[];
  const bounds = Object.fromEntries(keys.map((key) => [key, numberIn(url, key) ?? usual[key]])) as Bounds;
  const sides = [
    { from: bounds.baselineFrom, to: bounds.baselineTo },
    { from: bounds.candidateFrom, to: bounds.candidateTo },
  ] satisfies Side[];
  return (
    <>
      <div className={FIELDS}>
        {keys.map((key) => (
          <TimeField
            key={key}
            label={BOUNDS[key]}
            value={bounds[key]}
            now={latestMoment}
            onChange={(time) => url.set({ by: 'ranges', ...bounds, [key]: time })}
          />
        ))}
      </div>
      {sides.some(({ from, to }) => from >= to) ? (
        <Empty title="Each range must end after it begins" />
      ) : sides.some(({ to }) => to <= recordedFrom) ? (
        <Empty title={`The recording begins at ${formatTimestamp(recordedFrom)}`}>One range ends before that.</Empty>
      ) : (
        <ComparisonTable baseline={sides[0]} candidate={sides[1]} />
      )}
    </>
  );
}
