// What `--baseline` adds to a report.
import { compareTasks, isRegression, type TaskComparison, type Totals } from '@forkline/history';
import { counted, lasting } from '@forkline/history/words';

export interface Regression {
  executor: string;
  name: string;
  message: string;
}

export interface Compared {
  /** The tasks that got slower or fail more. */
  regressions: Regression[];
  /** Every task of either side, as the query `history.compare` gives them. */
  comparison: TaskComparison[];
}

function regressionOf({ executor, name, baseline, candidate, verdicts }: TaskComparison): Regression {
  const sides = [baseline, candidate].flatMap((side) => side ?? []);
  const run = (figure: 'p50' | 'p90'): string => sides.map((side) => lasting(side.run?.[figure] ?? 0)).join(' to ');
  const failures = sides.map(({ failed, succeeded }) => `${failed} of ${counted(failed + succeeded, 'task')}`);
  const changes = [
    verdicts.run === 'worse' && `got slower: its median run went from ${run('p50')}, and its p90 from ${run('p90')}`,
    verdicts.failures === 'worse' && `fails more: ${failures[1]}, against ${failures[0]}`,
  ];
  return { executor, name, message: `${name} on "${executor}" ${changes.filter(Boolean).join('. It ')}.` };
}

export function comparedWith(baseline: Totals, candidate: Totals): Compared {
  const comparison = compareTasks(baseline, candidate);
  return { regressions: comparison.filter(isRegression).map(regressionOf), comparison };
}

/** Says how much was compared, so that a pass with nothing to judge is not taken for a good one. */
export function comparisonSummary({ regressions, comparison }: Compared): string {
  const judged = comparison.filter((task) => task.verdicts.run !== 'unknown' || isRegression(task)).length;
  const found = regressions.length > 0 ? counted(regressions.length, 'regression') : 'no regression';
  const others = comparison.length - judged;
  const rest = others > 0 ? ` Not judged, with too few runs on one side or none: ${counted(others, 'task name')}.` : '';
  return `Against the baseline: ${found} among ${counted(judged, 'task name')}.${rest}`;
}
