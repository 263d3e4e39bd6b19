import type { HealthWarning } from '@forkline/runtime/views/index';
import { formatClock, type Level, Notice } from '@forkline/ui';
import { usePathname } from 'next/navigation';
import type { ReactNode } from 'react';
import { useReadOnly } from '../data/session';
import { PageLink, TaskLink, ThreadLink } from './links';

export function levelOf(warnings: readonly HealthWarning[]): Level {
  if (warnings.length === 0) return 'healthy';
  return warnings.some(({ severity }) => severity === 'critical') ? 'critical' : 'warning';
}

/** Each warning with its remedy, and links to its evidence. */
export function Warnings({ warnings }: { warnings: readonly HealthWarning[] }): ReactNode {
  if (warnings.length === 0) return null;
  return (
    <ul aria-label="Warnings" className="flex flex-col gap-1.5">
      {warnings.map((warning) => (
        <li key={warning.id}>
          <Notice
            level={warning.severity}
            title={
              <>
                <span className="mr-1.5 font-semibold">{warning.title}</span>{' '}
                <span className="font-normal">{warning.message}</span>
              </>
            }
            actions={
              <>
                <Evidence warning={warning} />
                <span className="text-muted text-sm tabular-nums">since {formatClock(warning.sinceAt)}</span>
              </>
            }
          >
            {warning.remedy}
          </Notice>
        </li>
      ))}
    </ul>
  );
}

function Evidence({ warning }: { warning: HealthWarning }): ReactNode {
  const { rule, executor, process, taskId, threadId, scheduleId } = warning;
  const readOnly = useReadOnly(process);
  const onItsPage = usePathname().startsWith('/executor');
  return (
    <>
      {threadId !== null && !readOnly && (
        <ThreadLink threadId={threadId} process={process}>
          Stack
        </ThreadLink>
      )}
      {taskId && (
        <TaskLink id={taskId} process={process}>
          Task
        </TaskLink>
      )}
      {rule === 'rising-failures' && (
        <PageLink to="/tasks/" filters={{ executor, state: 'failed' }}>
          All failures
        </PageLink>
      )}
      {scheduleId && (
        <PageLink to="/schedules/" filters={{ schedule: scheduleId }}>
          Schedule
        </PageLink>
      )}
      {executor && !onItsPage && (
        <PageLink to="/executor/" filters={{ name: executor }}>
          Executor
        </PageLink>
      )}
      {!executor && <PageLink to="/#process">Process</PageLink>}
    </>
  );
}
