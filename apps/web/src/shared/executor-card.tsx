import type { ExecutorView } from '@forkline/runtime/views/index';
import { LevelIcon, Stats } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useFrame } from '../data/feed';
import { ExecutorCharts } from './executor-charts';
import { ExecutorFigures, ExecutorTags, FutureStates } from './executor-figures';
import { levelOf } from './health';
import { PageLink } from './links';

interface ExecutorCardProps {
  executor: ExecutorView;
  /** Without it the card has figures and no charts. */
  windowMs?: number;
}

export function ExecutorCard({ executor, windowMs }: ExecutorCardProps): ReactNode {
  const { name, kind, stats } = executor;
  const warnings = useFrame().health.warnings.filter((warning) => warning.executor === name);
  return (
    <section aria-label={`Executor ${name}`} className="min-w-0 overflow-clip rounded-lg border bg-panel">
      <div className="flex min-h-11 flex-wrap items-center justify-between gap-x-6 gap-y-2 border-b px-4 py-2">
        <div className="flex min-w-0 items-center gap-2">
          <LevelIcon level={levelOf(warnings)} size={16} />
          <h2 className="wrap-anywhere">
            <PageLink to="/executor/" filters={{ name }} className="link font-semibold">
              {name}
            </PageLink>
          </h2>
          <ExecutorTags executor={executor} />
        </div>
        <FutureStates executor={executor} />
      </div>
      <Stats bare>
        <ExecutorFigures executor={executor} />
      </Stats>
      {windowMs && stats.submitted > 0 && (
        <div className="border-t px-4 py-3">
          <ExecutorCharts executor={name} kind={kind} windowMs={windowMs} size="brief" />
        </div>
      )}
    </section>
  );
}
