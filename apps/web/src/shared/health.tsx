import type { HealthWarning } from '@forkline/runtime/views/index';
import { formatRelative, type Level, Notice } from '@forkline/ui';
import type { ReactNode } from 'react';
import { useSession } from '../data/session';
import { PageLink, TaskLink, ThreadLink } from './links';

export function levelOf(warnings: readonly HealthWarning[]): Level {
  if (warnings.length === 0) return 'healthy';
  return warnings.some(({ severity }) => severity === 'critical') ? 'critical' : 'warning';
}

/** Each warning with its remedy, and links to its evidence. */
export function Warnings({ warnings, now }: { warnings: readonly HealthWarning[]; now: number }): ReactNode {
  if (warnings.length === 0) return null;
  return (
    <ul aria-label="Warnings" className="flex flex-col gap-2">
      {warnings.map((warning) => (
        <li key={warning.id}>
          <Notice
            level={warning.severity}
            title={
              <>
                {warning.title}{' '}
                <span className="ml-1 font-normal text-muted text-sm tabular-nums">
                  {formatRelative(warning.sinceAt, now)}
                </span>
              </>
            }
            actions={<Evidence warning={warning} />}
          >
            <p className="text-ink">{warning.message}</p>
            <p>{warning.remedy}</p>
          </Notice>
        </li>
      ))}
    </ul>
  );
}

function Evidence({ warning }: { warning: HealthWarning }): ReactNode {
  const { rule, executor, taskId, threadId, scheduleId } = warning;
  const { controls } = useSession();
  const threadLives = rule === 'stuck-task' || rule === 'near-heap-limit';
  return (
    <>
      {threadId !== null && threadLives && controls && <ThreadLink threadId={threadId}>Stack</ThreadLink>}
      {taskId && <TaskLink id={taskId}>Task</TaskLink>}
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
      {executor ? (
        <PageLink to="/executor/" filters={{ name: executor }}>
          Executor
        </PageLink>
      ) : (
        <PageLink to="/#process">Process</PageLink>
      )}
    </>
  );
}
