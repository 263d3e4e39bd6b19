import type { Side } from '@forkline/runtime/api/inputs';
import type { ComparedSide, TaskComparison, TaskFigures } from '@forkline/runtime/views/index';
import {
  type Column,
  DataTable,
  Empty,
  formatBytes,
  formatCount,
  formatDuration,
  formatMoment,
  formatPercent,
  LevelIcon,
  NO_VALUE,
  Panel,
} from '@forkline/ui';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../data/api';
import { PAST_EVERY_MS } from '../data/past';
import { usePolling } from '../data/polling';
import { useScope } from '../data/url';
import { PageLink } from '../shared/links';
import { Loaded } from '../shared/loaded';

type Figure = (figures: TaskFigures) => string;

const both = ({ baseline, candidate }: TaskComparison, figure: Figure): string =>
  [baseline, candidate].map((side) => (side ? figure(side) : NO_VALUE)).join(' → ');

function whyUnknown({ baseline, candidate }: TaskComparison, figure: keyof TaskComparison['verdicts']): string {
  if (!baseline || !candidate) return 'On one side only';
  const isUnmeasured = figure === 'copying' && (baseline.copyBytes === null || candidate.copyBytes === null);
  return isUnmeasured ? 'Not measured' : 'Too few to tell';
}

interface JudgementProps {
  task: TaskComparison;
  figure: keyof TaskComparison['verdicts'];
  words: [worse: string, better: string];
}

function Judgement({ task, figure, words }: JudgementProps): ReactNode {
  const verdict = task.verdicts[figure];
  if (verdict === 'same' || verdict === 'unknown') {
    return <p className="text-muted">{verdict === 'same' ? 'Within noise' : whyUnknown(task, figure)}</p>;
  }
  return (
    <p className="flex items-center gap-1.5 font-semibold">
      <LevelIcon level={verdict === 'worse' ? 'warning' : 'healthy'} />
      {words[verdict === 'worse' ? 0 : 1]}
    </p>
  );
}

function judged(
  header: string,
  verdict: keyof TaskComparison['verdicts'],
  words: [worse: string, better: string],
  figures: Record<string, Figure>,
): Column<TaskComparison> {
  const cell = (task: TaskComparison): ReactNode => (
    <div className="py-1.5 tabular-nums">
      <Judgement task={task} figure={verdict} words={words} />
      {Object.entries(figures).map(([label, figure]) => (
        <p key={label} className="text-sm">
          <span className="inline-block w-10 text-muted">{label}</span> {both(task, figure)}
        </p>
      ))}
    </div>
  );
  return { header, cell };
}

const percentilesOf = (metric: 'run' | 'wait'): Record<string, Figure> => ({
  p50: (side) => formatDuration(side[metric]?.p50),
  p90: (side) => formatDuration(side[metric]?.p90),
});

const columnsOf = ({ from, to }: ComparedSide): Column<TaskComparison>[] => [
  {
    header: 'Task',
    wrap: true,
    cell: (task) => (
      <>
        <PageLink
          to="/tasks/"
          filters={{
            executor: task.executor,
            name: task.name,
            sort: 'slowest',
            since: Math.floor(from),
            until: Math.ceil(to),
          }}
          className="quiet-link font-medium"
        >
          {task.name}
        </PageLink>
        <p className="text-muted text-sm tabular-nums">
          {task.executor} · {both(task, ({ succeeded, failed }) => formatCount(succeeded + failed))} tasks
        </p>
      </>
    ),
  },
  judged('Run time', 'run', ['Slower', 'Faster'], percentilesOf('run')),
  judged('Queue wait', 'wait', ['Waits longer', 'Waits less'], percentilesOf('wait')),
  judged('Failures', 'failures', ['Fails more', 'Fails less'], {
    share: ({ failed, succeeded }) => formatPercent(failed / (failed + succeeded)),
    count: ({ failed }) => formatCount(failed),
  }),
  judged('Copying, for a task', 'copying', ['Copies more', 'Copies less'], {
    time: ({ copyMs }) => formatDuration(copyMs),
    size: ({ copyBytes }) => formatBytes(copyBytes),
  }),
];

const spanOf = ({ from, to }: ComparedSide): string => `${formatDuration(to - from)} from ${formatMoment(from)}`;

export function ComparisonTable(sides: { baseline: Side; candidate: Side }): ReactNode {
  const { refetchInterval } = usePolling(PAST_EVERY_MS);
  // Only a release goes on. No earlier reply stands in, as its figures would be under the wrong names.
  const query = useQuery({
    ...api.history.compare.queryOptions({ ...useScope(), ...sides }),
    refetchInterval: 'release' in sides.candidate && refetchInterval,
  });
  const note = query.data && `${spanOf(query.data.baseline)} → ${spanOf(query.data.candidate)}`;
  return (
    <Panel title="Baseline → candidate" note={note} flush>
      <Loaded query={query}>
        {({ tasks, candidate }) =>
          tasks.length === 0 ? (
            <Empty title="No task ended on either side" />
          ) : (
            <DataTable
              label="Comparison"
              columns={columnsOf(candidate)}
              rows={tasks}
              keyOf={({ executor, name }) => JSON.stringify([executor, name])}
            />
          )
        }
      </Loaded>
    </Panel>
  );
}
